"""Tells a delay jump from a new room: after a jump, the last good weights still fit, somewhere else."""

from typing import Any

from filters.control import TINY
from filters.kernels.denormals import FLUSH, set_float_mode
from filters.kernels.jit import helper, kernel
from filters.kernels.layout import numbers, store_group
from filters.kernels.maths import Number, abs2, conj, real, sqrt, total

from .correlator import fine_peak
from .filterbank import SPEECH_GROUPS

COUNTS = ("suspicion", "healthy_hops")

FRAMES = 24  # of the microphone that a candidate has to explain
SUSPICION_HOPS = 250  # how long the search goes on after the filter was last seen to fail
SEARCH_STRIDE = 6
KEEP_STRIDE = 32  # healthy hops between copies of the weights
LEAST_FIT = 0.35  # mean coherence of the kept weights' echo with the microphone,
FIT_MARGIN = 0.1  # and how far it must exceed that of the running filter


@helper
def remember(m: Any) -> None:
    d, reports = numbers(m.d)[0], numbers(m.reports)[0]
    newest = numbers(m.past_mic)[m.state[0].frames % FRAMES]
    for g in range(SPEECH_GROUPS):
        newest[0, g], newest[1, g] = d[g], d[g] - reports[g].error


@helper
def is_due(m: Any) -> tuple[bool, bool]:
    """Whether to keep the weights now, and whether to search with the kept ones."""
    s = m.state[0]
    s.healthy_hops = s.healthy_hops + 1 if s.healthy else 0
    keep = s.healthy_hops % KEEP_STRIDE == KEEP_STRIDE - 1
    s.suspicion = SUSPICION_HOPS if s.failing else 0 if keep else max(s.suspicion - 1, 0)
    return keep, s.suspicion > 0 and not s.healthy and s.frames % SEARCH_STRIDE == 0


@helper
def _coherence(m: Any, echo: Any, lag: int, g: int) -> Number:
    """Of the recent microphone with an echo (frames ago, groups), `lag` frames earlier."""
    past, now = numbers(m.past_mic), m.state[0].frames
    cross = past[0, 0, g] * 0.0
    mic_power = echo_power = real(cross) + TINY
    for age in range(FRAMES):
        d, y = past[(now - age) % FRAMES, 0, g], echo[age + lag, g]
        cross, mic_power, echo_power = cross + d * conj(y), mic_power + abs2(d), echo_power + abs2(y)
    return cross * (1 / (sqrt(mic_power) * sqrt(echo_power)))


@kernel
def locate(m: Any, weights_: Any, echo_: Any, lead: int) -> tuple[float, float]:
    """The shift at which weights (groups, taps·inputs) explain the microphone best, and their
    coherence there, or 0 if that is no case for a jump.

    `echo_` is room for their echo. The shift may lie up to `lead` hops below zero.
    """
    weights, echo, past, now = numbers(weights_), numbers(echo_), numbers(m.past_reference), m.state[0].frames
    inputs, estimates = past.shape[1], numbers(m.past_mic)
    mode = set_float_mode(FLUSH)
    running_fit = 0.0
    for g in range(SPEECH_GROUPS):
        for age in range(FRAMES):
            echo[age, g] = estimates[(now - age) % FRAMES, 1, g]
        running_fit += total(real(_coherence(m, echo, 0, g)))
    for age in range(len(echo)):
        for g in range(SPEECH_GROUPS):
            echo[age, g] = 0.0
        for tap in range(max(lead - age, 0), weights.shape[1] // inputs):
            frame = past[(now - age + lead - tap) % len(past)]
            for speaker in range(inputs):
                for g in range(SPEECH_GROUPS):
                    echo[age, g] += weights[g, tap * inputs + speaker] * frame[speaker, g]
    best, best_score = 0, 0.0
    for lag in range(len(echo) - FRAMES):
        score = 0.0
        for g in range(SPEECH_GROUPS):
            score += total(abs2(_coherence(m, echo, lag, g)))
        if score > best_score:
            best, best_score = lag, score
    for g in range(SPEECH_GROUPS):
        store_group(m.spectrum, g, _coherence(m, echo, best, g))
    shift, fit = fine_peak(m, best - lead)
    set_float_mode(mode)
    bands = total(real(echo[0, 0]) * 0.0 + SPEECH_GROUPS)
    return shift, fit / bands if fit > max(LEAST_FIT * bands, running_fit + FIT_MARGIN * bands) else 0.0
