"""The delay estimator of a stream: runs GCC-PHAT now and then, and says where the adaptive filter belongs.

That is where it lies, elsewhere, or in two places at once. Delays are in hops, unless a name says otherwise.
"""

from typing import NamedTuple

import numpy as np

from ..crosstalk.evidence import CLOSE_S
from ..crosstalk.matches import Match, StreamMatches
from ..echo_state import awaits_echo, has_echo
from ..hop import Stages
from ..stft.filterbank import FilterBank
from .clock_error import ClockError
from .gcc_phat import BESIDE_S, LIKELY, SURE, Correlation, Peak, correlate
from .history import ERROR, LONGEST_HOPS, MIC, POINTS, REFERENCE

MOST_LATENESS_S = 0.0055  # of a reference whose echo the filter still cancels
MOST_LEAD = 128  # of the microphone
# Most searches are near the present delay. One in WIDE_STRIDE covers every delay, with more of the sound.
NEAR_BEFORE, NEAR_AFTER, FIRST_REACH, WIDE_STRIDE = 64, 96, 132, 4
QUICK, USUAL = 16, 64  # lengths of a search's sound, and the pauses between searches
EARLIEST, LATEST = 0.75, 1.5  # by which the direct sound may stray before the filter is moved
COVERED = 8  # after the direct sound, in which the filter takes a second sound as well as the first
MOVE_MARGIN = 1.6  # times the strength at the present delay
SECOND_SEARCHES = 3  # in a row that show both loudspeakers


class Advice(NamedTuple):
    """Delays are in samples."""

    move_to: float | None = None
    add: float | None = None
    unlearn: bool = False  # the filter may just have learned from the user's own voice


class _Search(NamedTuple):
    length: int
    start: float
    stop: float
    pause: int  # until the next
    with_error: bool = False  # to find a second loudspeaker in


def _cancellable(matches: list[Match]) -> Match | None:
    """The strongest echo within reach. Beside one that comes too early, a suspect match is only its side effect."""
    echoes = [match for match in matches if match.is_echo]
    is_late = bool(echoes) and echoes[0].delay_s < -MOST_LATENESS_S
    return next((m for m in echoes if m.delay_s > -MOST_LATENESS_S and (m.is_plain or not is_late)), None)


class DelayEstimator:
    """It reads the stages, and tells them what it finds through their `Events`."""

    def __init__(self, stages: Stages, bank: FilterBank, tail_samples: int) -> None:
        self._latest = min(LATEST, tail_samples / bank.hop / 2)  # a short filter must keep half of itself for the room
        self._stages, self._events, self._hop_s = stages, stages.events, bank.hop / bank.rate
        self.matches, self.clock_error = StreamMatches(), ClockError()
        self._searches, self._searched_at, self._valid_from, self._wants_wide = 0, 0, 0, False
        self._second_at, self._second_searches, self._expects_own_voice = 0.0, 0, False

    def forget(self) -> None:
        """The delay has moved, so what was heard before tells nothing."""
        self._valid_from = self._stages.history.hops

    def expect_own_voice(self) -> None:
        """The whole recording has shown that it comes back in the reference."""
        self._expects_own_voice = self._events.own_voice_returns = True

    @property
    def _knows_echo(self) -> bool:
        return has_echo(self._stages.belief) or awaits_echo(self._stages.belief)

    def _plan(self) -> _Search:
        stages, alignment, known = self._stages, self._stages.alignment, self._knows_echo
        here, pause = alignment.delay / alignment.hop, USUAL if known else USUAL // 2
        self._searches += 1
        if stages.belief.is_listening:  # short and long by turns, for loud echoes and faint ones
            length = (QUICK, USUAL // 2, QUICK, 2 * USUAL)[self._searches % 4]
            return _Search(length, -1 - COVERED, FIRST_REACH, 2 if self._searches <= USUAL else 4)
        may_lie_elsewhere = self._events.delay_settled and not stages.belief.good_hops  # what the filter leaves
        if self._wants_wide or may_lie_elsewhere or self._searches % WIDE_STRIDE == 0:
            return _Search(USUAL if self._wants_wide else LONGEST_HOPS, -MOST_LEAD, alignment.lags, pause, known)
        here *= alignment.is_aligned and (known or here > FIRST_REACH)
        stop = max(here + NEAR_AFTER, FIRST_REACH * (not known))
        return _Search(
            USUAL * (2 - known), max(here - NEAR_BEFORE, -MOST_LEAD), min(stop, alignment.lags), pause, known
        )

    def _correlate(self, search: _Search) -> list[Correlation]:
        history, margin = self._stages.history, round(BESIDE_S / self._hop_s)
        length = max(min(search.length, history.hops - self._valid_from), 1)
        start = max(int(search.start), -length)  # at a stream's beginning, most lags have no sound to compare
        first, last = start - margin, max(min(int(search.stop), history.hops), start) + margin
        reference = np.zeros((length + last - first, POINTS), np.float32)
        past = history.last(REFERENCE, min(length + last, len(history.reference)))
        past = past[: len(past) - max(first, 0)]
        reference[: len(reference) + min(first, 0)][-len(past) :] = past
        mics = np.array([history.last(signal, length).ravel() for signal in (MIC, ERROR)[: 1 + search.with_error]])
        return correlate(mics, reference.ravel(), first * POINTS, POINTS / self._hop_s)

    def _peak(self, correlation: Correlation, search: _Search, start: float, stop: float) -> Peak:
        return correlation.peak(max(start, int(search.start)) * self._hop_s, min(stop, int(search.stop)) * self._hop_s)

    def advise(self, can_add: bool) -> Advice:
        """Search once. `can_add` says that the filter has room for a second loudspeaker."""
        events, alignment, now = self._events, self._stages.alignment, self._stages.history.hops
        search, known = self._plan(), self._knows_echo
        of_mic, *of_error = self._correlate(search)
        fresh, self._searched_at = min((now - self._searched_at) / search.length, 1.0), now
        span_s = int(search.start) * self._hop_s, int(search.stop) * self._hop_s
        echo = _cancellable(self.matches.take(of_mic, *span_s, now * self._hop_s, fresh))
        highest = self._peak(of_mic, search, 0, np.inf)  # however faint: such an error smears it
        self.clock_error.observe((now - search.length / 2) * self._hop_s, highest.delay_s)
        at = echo.delay_s / self._hop_s if echo else 0.0
        places = [(alignment.delay + offset) / alignment.hop for offset in alignment.offsets() if alignment.is_aligned]
        here = max((self._peak(of_mic, search, p - EARLIEST, p + self._latest).strength for p in places), default=0.0)
        is_in_place = any(not alignment.is_automatic or -EARLIEST < at - place < self._latest for place in places)

        events.delay_strength = max(echo.strength if echo else 0.0, here * known)
        events.delay_confirmed = bool(echo and echo.is_confirmed and is_in_place)
        events.searched, events.search_pause_hops, self._wants_wide = True, search.pause, False
        events.delay_settled = False
        if self._notice_own_voice():
            return Advice(unlearn=True)
        if can_add and of_error and self._is_second(self._peak(of_error[0], search, 0, np.inf), places[0], here):
            return Advice(add=self._second_at * alignment.hop)
        events.delay_settled = events.delay_confirmed and len(self.matches.candidates) == 1 and not self._wants_wide
        if not echo or is_in_place or not alignment.is_automatic:
            return Advice()
        is_beside = here > SURE and can_add and abs(at - places[0]) > COVERED
        return Advice(move_to=at * alignment.hop if self._should_move(echo, here, is_beside) else None)

    def _should_move(self, echo: Match, strength_here: float, is_beside: bool) -> bool:
        """With hysteresis, once an echo is known: a second search has to agree."""
        events = self._events
        if not self._knows_echo:
            if echo.strength > max(strength_here, SURE):  # the search that confirms it should come at once
                events.search_pause_hops = min(events.search_pause_hops, QUICK / 4)
            return echo.strength > strength_here
        if echo.strength < max(SURE, MOVE_MARGIN * strength_here) or is_beside:
            return False
        if echo.searches <= 1:
            self._wants_wide, events.search_pause_hops = True, QUICK
        return echo.searches > 1

    def _notice_own_voice(self) -> bool:
        """Whether the user's own voice has only now been found in the reference, within the filter's reach."""
        events, was_known = self._events, self._events.own_voice_returns
        close = [m for m in self.matches.candidates if m.mic_leads and m.is_confirmed and m.delay_s > -CLOSE_S]
        # Whatever else comes early, such as a third voice that both microphones hear.
        is_clear = self._expects_own_voice or any(match.seems_returned and not match.is_echo for match in close)
        events.reference_is_late = any(match.is_echo for match in close) and not is_clear
        events.own_voice_returns = is_clear or (bool(close) and not events.reference_is_late)
        return events.own_voice_returns and not was_known and self._stages.alignment.is_aligned

    def _is_second(self, in_error: Peak, first: float, first_strength: float) -> bool:
        """Whether an echo stays in the filter's output, beyond its reach, while the first one goes on."""
        at = in_error.delay_s / self._hop_s
        if -COVERED / 2 < at - first < COVERED or first_strength <= LIKELY or in_error.strength <= SURE:
            self._second_searches = 0
            return False
        self._second_searches = self._second_searches + 1 if abs(at - self._second_at) < COVERED else 1
        self._second_at, self._wants_wide, self._events.search_pause_hops = at, True, USUAL // 2
        return self._second_searches >= SECOND_SEARCHES
