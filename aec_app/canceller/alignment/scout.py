"""Decides from each look where the filters belong: where they are, elsewhere, or in two places at once."""

from typing import NamedTuple

from ..framing.filterbank import FilterBank
from ..hop import Path
from .direction import CLOSE_S
from .relation import LIKELY, SURE, Match
from .search import Correlation, Search
from .traces import LONGEST_HOPS

MOST_LATENESS_S = 0.0055  # of a reference whose echo the filters still cancel
# In hops. Most looks are near, and one in WIDE_STRIDE covers every delay with more of the sound.
NEAR_BEFORE, NEAR_AFTER, FIRST_REACH, WIDE_STRIDE = 64, 96, 132, 4
QUICK_HOPS, USUAL_HOPS = 16, 64  # of the microphone in a look
FIRST_HOPS = QUICK_HOPS, USUAL_HOPS // 2, QUICK_HOPS, 2 * USUAL_HOPS  # by turns, for loud echoes and faint ones
FIRST_PAUSE, EAGER_PAUSE, UNFOUND_PAUSE, FOUND_PAUSE = 2, 16, 32, 64
EARLIEST, LATEST = 0.75, 1.5  # by which the direct sound may stray before the filter is moved
COVERED = 8  # after the direct sound, in which the filters take a second sound as well as the first
MOVE_MARGIN = 1.6  # times the present place's strength
CERTAINTY_MEMORY = 0.9  # a look, since short ones see less than long ones
SECOND_LOOKS = 3  # in a row that show both loudspeakers


class Advice(NamedTuple):
    """Delays are in samples."""

    move_to: float | None = None
    add: float | None = None
    unlearn: bool = False  # the filters may just have learned from the user's own voice


def _cancellable(matches: list[Match]) -> Match | None:
    """The strongest echo within reach. Beside one that comes too early, a suspect match is only its side effect."""
    echoes = [match for match in matches if match.is_echo]
    is_late = bool(echoes) and echoes[0].delay_s < -MOST_LATENESS_S
    return next((m for m in echoes if m.delay_s > -MOST_LATENESS_S and (m.is_plain or not is_late)), None)


class Scout:
    def __init__(self, path: Path, bank: FilterBank) -> None:
        self._path, self._rate, self.search = path, bank.rate, Search(path.traces, bank)
        self._looks, self._second_at, self._second_looks, self._suspected = 0, 0.0, 0, False
        self.expects_return = False  # the whole recording has shown one

    def _look(self) -> tuple[list[Match], list[Correlation]]:
        path, place = self._path, self._path.placement
        found, here = path.presence.found, place.delay / place.hop
        self._looks += 1
        if path.exposure.is_trusting and not found:
            path.watch.pause_hops = FIRST_PAUSE + 2 * (self._looks > USUAL_HOPS)
            return self.search.look(FIRST_HOPS[self._looks % len(FIRST_HOPS)], -1 - COVERED, FIRST_REACH, False)
        is_hurried = path.watch.waited_hops < path.watch.pause_hops
        path.watch.pause_hops = FOUND_PAUSE if found else UNFOUND_PAUSE
        if is_hurried:
            return self.search.look(QUICK_HOPS, -COVERED, here + COVERED if here < COVERED * 2 else COVERED, False)
        if self._suspected or self._looks % WIDE_STRIDE == 0:
            return self.search.look(USUAL_HOPS if self._suspected else LONGEST_HOPS, -place.lags, place.lags, found)
        here *= place.placed and (found or here > FIRST_REACH)
        return self.search.look(
            USUAL_HOPS * (2 - found), here - NEAR_BEFORE, max(here + NEAR_AFTER, FIRST_REACH * (not found)), found
        )

    def advise(self, can_add: bool) -> Advice:
        path, watch, place = self._path, self._path.watch, self._path.placement
        matches, (of_mic, *of_left) = self._look()
        places = [(place.delay + offset) / place.hop for offset in place.offsets()] if place.placed else []
        here = max((of_mic.strongest(at - EARLIEST, at + LATEST)[1] for at in places), default=0.0)
        echo = _cancellable(matches)
        at = echo.delay_s / self.search.hop_s if echo else 0.0
        in_place = any(not place.automatic or -EARLIEST < at - known < LATEST for known in places)
        watch.waited_hops, self._suspected = 0.0, False
        watch.certainty = max(
            echo.strength if echo else 0.0,
            here * path.presence.found,
            CERTAINTY_MEMORY * watch.certainty * path.exposure.is_trusting,
        )
        watch.confirms = bool(echo and echo.is_sure and in_place)
        if self._notice_return():
            return Advice(unlearn=True)
        if can_add and of_left and (second := self._second(of_left[0], places[0], here)) is not None:
            return Advice(add=second * place.hop)
        if not echo or in_place or not place.automatic:
            return Advice()
        if not path.presence.found:
            if echo.strength > max(here, SURE):  # the look that confirms it should come at once
                watch.pause_hops = min(watch.pause_hops, EAGER_PAUSE / 4)
            return Advice(move_to=at * place.hop if echo.strength > here else None)
        is_beside = here > SURE and can_add and abs(at - places[0]) > COVERED
        if echo.strength < max(SURE, MOVE_MARGIN * here) or is_beside:
            return Advice()
        if echo.looks <= 1:
            self._suspect()
        return Advice(move_to=at * place.hop if echo.looks > 1 else None)

    def _suspect(self) -> None:
        self._suspected, self._path.watch.pause_hops = True, EAGER_PAUSE

    def _notice_return(self) -> bool:
        """Whether the user's own voice has only now been found in the reference, within the filters' reach."""
        watch, account = self._path.watch, self.search.account
        close = [match for match in account.matches if match.leads and match.is_sure and match.delay_s > -CLOSE_S]
        # Whatever else comes early, such as a third voice that both microphones hear.
        is_clear = self.expects_return or any(match.seems_returned and not match.is_echo for match in close)
        was_returned, watch.is_late = watch.is_returned, any(match.is_echo for match in close) and not is_clear
        watch.is_returned = is_clear or (bool(close) and not watch.is_late)
        return watch.is_returned and not was_returned and self._path.placement.placed

    def _second(self, of_left: Correlation, first: float, first_strength: float) -> float | None:
        """The delay of an echo that stays in the filters' output, beyond their reach, while their own goes on."""
        at, strength = of_left.strongest(0, self._path.placement.lags)
        is_apart = not -COVERED / 2 < at - first < COVERED
        if not (is_apart and first_strength > LIKELY and strength > SURE):
            self._second_looks = 0
            return None
        self._second_looks = self._second_looks + 1 if abs(at - self._second_at) < COVERED else 1
        self._second_at = at
        self._suspected = True
        self._path.watch.pause_hops = UNFOUND_PAUSE
        return at if self._second_looks >= SECOND_LOOKS else None
