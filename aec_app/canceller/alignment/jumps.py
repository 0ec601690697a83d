"""Tells a delay jump from a new room: after a jump, the last good weights still fit, somewhere else."""

import numpy as np

from filters.control import TINY
from filters.kernels.denormals import FLUSH, set_float_mode
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, pack, zeros
from filters.kernels.maths import abs2, conj, fill, real, sqrt, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View, as_array

from ..engines.engine import LEAD_HOPS
from ..framing.analysis import Analysis, History, ago
from ..framing.filterbank import SPEECH_GROUPS
from ..framing.fourier import Transform
from .peak import FINE_SIZE, fine_peak

FRAMES = 12  # of the microphone that a candidate has to explain
SUSPICION_HOPS = 250  # how long the search goes on after the filter was last seen to fail
SEARCH_STRIDE = 5
NEAR_HOPS = 10  # most jumps are a buffer or two, so most searches reach no further,
FAR_STRIDE = 8  # and one in this many reaches
FAR_HOPS = 64  # this far
KEEP_STRIDE = 32  # healthy hops between copies of the weights
LEAST_FIT = 0.35  # mean coherence of the kept weights' echo with the microphone,
FIT_MARGIN = 0.1  # and how far it must exceed that of the running filter


class Jumps(State):
    # Rings of the last frames.
    heard: View[Vector[Number]]
    estimates: View[Vector[Number]]
    # For the search: the kept weights (taps·loudspeakers, groups), their echo (frames ago, groups), and its fit.
    kept: View[Vector[Number]]
    echo: View[Vector[Number]]
    coherence: Vector[Number]
    transform: Transform
    suspicion: int = 0
    healthy_hops: int = 0

    @classmethod
    def of(cls, weights: int) -> "Jumps":
        rows = (FRAMES, FRAMES, weights, 2 * FAR_HOPS + 1 + FRAMES)
        heard, estimates, kept, echo = (zeros((count, SPEECH_GROUPS), BANDS.number) for count in rows)
        coherence, transform = zeros(SPEECH_GROUPS, BANDS.number), Transform.of(FINE_SIZE)
        return cls(heard=heard, estimates=estimates, kept=kept, echo=echo, coherence=coherence, transform=transform)

    def look_for(self, band_weights: np.ndarray) -> None:
        pack(as_array(self.kept).T, band_weights[: SPEECH_GROUPS * WIDTH])

    def note_jump(self) -> None:
        """The old failure is no case for a new search."""
        self.suspicion = 0
        as_array(self.estimates)[...] = self.heard


@helper
def watch(
    s: Jumps, heard: View[Number], estimate: View[Number], frames: int, healthy: bool, failing: bool
) -> tuple[bool, bool]:
    """Whether to keep the weights now, and whether to search with the kept ones."""
    slot = frames % FRAMES
    for g in range(SPEECH_GROUPS):
        s.heard[slot][g], s.estimates[slot][g] = heard[g], estimate[g]
    s.healthy_hops = s.healthy_hops + 1 if healthy else 0
    keep = s.healthy_hops % KEEP_STRIDE == KEEP_STRIDE - 1
    s.suspicion = SUSPICION_HOPS if failing else 0 if keep else s.suspicion - (s.suspicion > 0)
    return keep, s.suspicion > 0 and not healthy and frames % SEARCH_STRIDE == 0


@helper
def _cohere(s: Jumps, now: int, lag: int) -> tuple[float, float]:
    """Fill in the coherence of the recent microphone with the echo `lag` frames earlier.
    Returns the sums of its real part and of its power."""
    along = power = nothing()
    for g in range(SPEECH_GROUPS):
        cross, slot = s.heard[0][g] * 0.0, now % FRAMES
        mic_power = echo_power = nothing() + TINY
        for age in range(FRAMES):
            d, y = s.heard[slot][g], s.echo[age + lag][g]
            cross, mic_power, echo_power = cross + d * conj(y), mic_power + abs2(d), echo_power + abs2(y)
            slot = (slot if slot else FRAMES) - 1
        s.coherence[g] = coherence = cross * (1 / (sqrt(mic_power) * sqrt(echo_power)))
        along, power = along + real(coherence), power + abs2(coherence)
    return total(along), total(power)


def locate(s: Jumps, analysis: Analysis, first: int, stop: int) -> tuple[float, float, float]:
    """A kernel. The shift, in hops, at which the kept weights explain the microphone best; their coherence
    there; and that of the running filter. The shift may lie a little below zero.

    It tries the lags from `first` to `stop`, which count from LEAD_HOPS below zero.
    """
    now, speakers = analysis.frames, len(analysis.played)
    history = History(analysis.past, now, analysis.newest)
    mode = set_float_mode(FLUSH)
    for age in range(FRAMES):
        for g in range(SPEECH_GROUPS):
            s.echo[age][g] = s.estimates[(now - age) % FRAMES][g]
    running_fit = _cohere(s, now, 0)[0]
    for age in range(first, stop + FRAMES):
        echo = s.echo[age - first]
        fill(echo, 0.0)
        for tap in range(LEAD_HOPS - age if age < LEAD_HOPS else 0, len(s.kept) // speakers):
            frame = ago(history, age - LEAD_HOPS + tap)
            for speaker in range(speakers):
                for g in range(SPEECH_GROUPS):
                    echo[g] += s.kept[tap * speakers + speaker][g] * frame[speaker][g]
    best, best_score = first, 0.0
    for lag in range(first, stop):
        score = _cohere(s, now, lag - first)[1]
        if score > best_score:
            best, best_score = lag, score
    _cohere(s, now, best - first)
    offset, fit = fine_peak(s.transform, s.coherence)
    set_float_mode(mode)
    return best - LEAD_HOPS + offset, fit / (SPEECH_GROUPS * WIDTH), running_fit / (SPEECH_GROUPS * WIDTH)
