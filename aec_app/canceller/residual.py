"""Estimates the echo that the linear filter leaves, and the noise floor beneath it.

The residual in a band is a weighted sum of four causes: the filter's own uncertainty, error in
proportion to the echo, the reverberation past the filter's end, and loudspeaker distortion, which
spreads the echo of all bands. The weights are learned: quickly while the far end talks alone, and
hardly upwards while the near end does.
"""

from typing import Any

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import numbers
from filters.kernels.maths import Number, abs2, clip, minimum, smooth, total, where

from .filterbank import SPEECH_GROUPS

VALUES = ("echo_level",)
BAND_POWERS = (
    "floor", "floor_average", "floor_age", "echo_power", "tail_power", "uncertainty", "residual",
    "by_uncertainty", "by_echo", "by_tail", "by_distortion", "left_power",
)  # fmt: skip

FLOOR_MEMORY = 0.9
FLOOR_RISE = 0.004  # a hop: 2 dB a second
FLOOR_BIAS = 1.8  # the minima of the average lie this far below its mean
ECHO_MEMORY = 0.6
TAIL_MEMORY = 0.93  # a hop: a reverberation time of 1.5 s
UNCERTAINTY_MEMORY = 0.5
FIRST_BY_UNCERTAINTY = 2.0
FIRST_BY_ECHO = 0.03
FIRST_BY_TAIL = 0.02
FIRST_BY_DISTORTION = 0.003
LEAST_BY_UNCERTAINTY = 0.3
LEAST_WEIGHT = 1e-5
MOST_WEIGHT = 4.0
LEARNING = 0.04
LEARNING_CAP = 4.0  # a frame that exceeds the estimate by more counts as only this much
LEARNING_IN_DOUBLE_TALK = 0.05
BY_MISFIT = 2.0
BY_UNEXPLAINED = 0.1
BY_CLIPPING = 0.1


@helper
def start(m: Any) -> None:
    bands = numbers(m.bands)
    for g in range(len(bands)):
        band = bands[g]
        band.by_uncertainty, band.by_echo = FIRST_BY_UNCERTAINTY, FIRST_BY_ECHO
        band.by_tail, band.by_distortion = FIRST_BY_TAIL, FIRST_BY_DISTORTION


@helper
def _track_floor(band: Any) -> None:
    band.floor_age += 1
    memory = minimum(1 - 1 / band.floor_age, FLOOR_MEMORY)
    band.floor_average = smooth(band.floor_average, band.left_power, memory)
    risen = band.floor * (1 + FLOOR_RISE) + TINY
    band.floor = where(memory < FLOOR_MEMORY, band.floor_average, minimum(risen, FLOOR_BIAS * band.floor_average))


@helper
def estimate(m: Any) -> None:
    s, bands, d, reports = m.state[0], numbers(m.bands), numbers(m.d)[0], numbers(m.reports)[0]
    level = bands[0].speech * 0.0
    for g in range(len(bands)):
        band, report = bands[g], reports[g]
        echo = abs2(d[g] - report.error)
        band.echo_power = smooth(band.echo_power, echo, ECHO_MEMORY)
        band.tail_power = smooth(band.tail_power, echo, TAIL_MEMORY)
        band.uncertainty = smooth(band.uncertainty, report.uncertainty, UNCERTAINTY_MEMORY)
        band.left_power = abs2(band.linear)
        if not s.muted_hops and s.frames > 3:
            _track_floor(band)
        if g < SPEECH_GROUPS:
            level += band.speech * band.echo_power
    s.echo_level = total(level) / (SPEECH_GROUPS * WIDTH)
    clipping = BY_CLIPPING * s.echo_level * (s.clipped_hops > 0)
    unexplained = min(BY_UNEXPLAINED * s.unexplained, 1.0)
    for g in range(len(bands)):
        band = bands[g]
        band.residual = (
            band.by_uncertainty * band.uncertainty
            + (band.by_echo + BY_MISFIT * s.misfit**2) * band.echo_power
            + band.by_tail * band.tail_power
            + band.by_distortion * s.echo_level
            + unexplained * band.error_power
            + minimum(clipping, band.mic_power)
        )


@helper
def _adjusted(weight: Number, push: Number, least: float) -> Number:
    return clip(weight + weight * weight * push, least, MOST_WEIGHT)


@helper
def learn(m: Any) -> None:
    """Move each weight by its share of the blame: a gradient step on the Itakura-Saito distance."""
    s, bands = m.state[0], numbers(m.bands)
    upwards = LEARNING * (1 - (1 - LEARNING_IN_DOUBLE_TALK) * s.near)
    for g in range(len(bands)):
        band = bands[g]
        inverse = 1 / (band.residual + band.floor + TINY)
        surprise = minimum(band.left_power * inverse - 1, LEARNING_CAP)
        push = surprise * where(surprise > 0, upwards, upwards + DOWN * (LEARNING - upwards)) * inverse
        band.by_uncertainty = _adjusted(band.by_uncertainty, push * band.uncertainty, LEAST_BY_UNCERTAINTY)
        band.by_echo = _adjusted(band.by_echo, push * band.echo_power, LEAST_WEIGHT)
        band.by_tail = _adjusted(band.by_tail, push * band.tail_power, LEAST_WEIGHT)
        band.by_distortion = _adjusted(band.by_distortion, push * s.echo_level, LEAST_WEIGHT * LEAST_WEIGHT)
DOWN=0.1
