"""Finds the echo's delay, and notices a reference that comes after the microphone, which is no echo's."""

from typing import NamedTuple

from filters.kernels.jit import helper
from filters.kernels.layout import Number, clear
from filters.kernels.maths import clip, maximum, nearest
from filters.kernels.state import State
from filters.kernels.vectors import View

from ..framing.analysis import History
from ..framing.filterbank import FilterBank
from .lags import Lags, accumulate, rate, remember
from .placement import Placement

PLACING_CERTAINTY = 7.0  # standard deviations at which the filter starts to learn, its output still unused,
LIKELY_CERTAINTY = 9.0  # that unrelated voices seldom reach,
FIRST_CERTAINTY = 11.5  # that establish an echo,
MOVE_CERTAINTY = 14.0  # and that move it elsewhere,
MOVE_MARGIN = 1.6  # if the new place also has this many times the old one's
MOVE_AGREEMENTS = 12  # for this many hops in a row
EARLIEST, LATEST = 0.75, 1.5  # hops by which the direct sound may stray before the filter is moved
HEALTHY_STRIDE = 4  # while the filter cancels well, one hop in this many is enough
LATE_STRIDE = 3  # the search for a late reference runs this many times less often than the other
LEAST_LATENESS = 0.06  # hops, half a millisecond: less is within the peak's own width


class Correlator(State):
    reference: Lags
    mic: Lags
    hop: int
    # In samples: how long the microphone comes after the reference, and the reverse.
    candidate: float = 0.0
    lateness: float = 0.0
    certainty: float = 0.0
    late_certainty: float = 0.0
    is_late: bool = False
    agreements: int = 0

    @classmethod
    def of(cls, bank: FilterBank) -> "Correlator":
        return cls(reference=Lags.of(bank.lags), mic=Lags.of(bank.lags), hop=bank.hop)

    def forget(self) -> None:
        clear(self.reference.sums)

    def note_move(self) -> None:
        self.agreements = 0


class Sighting(NamedTuple):
    certainty: float
    confirms: bool  # that there is an echo where the filter lies,
    move: bool  # or that the filter should move to `Correlator.candidate`
    is_late: bool


@helper
def _notice_lateness(s: Correlator, reference: View[Number], due: bool) -> None:
    if s.candidate < -LEAST_LATENESS * s.hop and s.certainty > PLACING_CERTAINTY:  # within the first frame
        s.lateness, s.is_late = -s.candidate, True
        return
    if due:
        hops, certainty = rate(s.mic, accumulate(s.mic, reference))
        s.lateness, s.late_certainty = hops * s.hop, certainty * (hops > LEAST_LATENESS)
    s.is_late = s.late_certainty > maximum(FIRST_CERTAINTY, s.certainty)


@helper
def search(
    s: Correlator, heard: View[Number], history: History, place: Placement, muted: bool, found: bool, healthy: bool
) -> Sighting:
    mic, reference, lags = remember(s.mic, heard), remember(s.reference, history.newest), len(s.mic.sums)
    stride = HEALTHY_STRIDE if healthy else 1
    if s.reference.idle_hops > lags or muted or history.frames % stride != 0:
        return Sighting(s.certainty, False, False, s.is_late)
    hops, s.certainty = rate(s.reference, accumulate(s.reference, mic))
    s.agreements = s.agreements + 1 if abs(hops - s.candidate / s.hop) < 1 / 4 else 0
    s.candidate = hops * s.hop
    _notice_lateness(s, reference, history.frames % (LATE_STRIDE * (HEALTHY_STRIDE if found else 1)) == 0)
    in_place = place.placed and (not place.automatic or -EARLIEST < hops - place.delay / s.hop < LATEST)
    move = not (in_place or s.is_late) and s.certainty > PLACING_CERTAINTY
    if found and move:
        move = s.certainty >= MOVE_CERTAINTY and s.agreements >= MOVE_AGREEMENTS
        present = nearest(clip(place.delay / s.hop, 0, lags - 1))
        move = move and s.certainty > MOVE_MARGIN * rate(s.reference, present)[1]
    return Sighting(s.certainty, in_place and s.certainty > FIRST_CERTAINTY, move, s.is_late)
