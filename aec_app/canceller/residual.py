"""Estimates the echo that the linear filter leaves, and the noise floor beneath it.

The residual in a band is a weighted sum of its causes: the filter's own uncertainty; error in
proportion to the echo; sound from the reference that the filter does not model, at once and as late
reverberation; the tail that the filter's last tap announces; and loudspeaker distortion, which spreads
echo to nearby bands and to all. The weights are learned: quickly while the far end talks alone, and
slowly while the near end does.
"""

from typing import Any

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import numbers
from filters.kernels.maths import Number, abs2, clip, minimum, smooth, total, where

from .filterbank import SPEECH_GROUPS

COUNTS = ("floor_hops",)
VALUES = ("echo_level",)
BAND_POWERS = (
    "left_power", "residual", "floor", "floor_average", "least_now", "least_before",
    "uncertainty", "echo_power", "early_power", "late_power", "lingering_power", "tail_power", "nearby_power",
    "by_uncertainty", "by_echo", "by_early", "by_late", "by_lingering", "by_tail", "by_nearby", "by_distortion",
)  # fmt: skip

# Memories are the share of an average that is kept from one hop to the next.
FLOOR_MEMORY = 0.86
FLOOR_WINDOW = 290.0  # hops; the floor is the least average of this window and the one before
FLOOR_BIAS = 1.95  # that least lies this far below the mean
FLOOR_RISE = 0.0087  # the most a hop, 4.7 dB a second
UNCERTAINTY_MEMORY = 0.097
ECHO_MEMORY = 0.36
EARLY_MEMORY = 0.79  # these three follow one another, and between them fit rooms from dry to 2 s
LATE_MEMORY = 0.88
LINGERING_MEMORY = 0.991
TAIL_MEMORY = 0.9  # of the last tap's echo, which the room goes on repeating past the filter's end

# The weights to start from. Those of the reference's power are shares of the path's gain.
FIRST_BY_UNCERTAINTY = 0.79
FIRST_BY_ECHO = 0.0077
FIRST_BY_EARLY = 0.06
FIRST_BY_LATE = 0.0011
FIRST_BY_LINGERING = 0.00013
FIRST_BY_TAIL = 2.2
FIRST_BY_NEARBY = 0.001
FIRST_BY_DISTORTION = 0.00058
LEAST_BY_UNCERTAINTY = 0.16
LEAST_WEIGHT = 7e-5  # a weight grows in proportion to itself, so it must not reach zero
MOST_WEIGHT = 4.0
LEARNING = 0.071
LEARNING_CAP = 7.8  # a frame that exceeds the estimate by more counts as only this much
RISE_IN_DOUBLE_TALK = 0.028  # shares of the learning rate
FALL_IN_DOUBLE_TALK = 0.6

# What is added at once, with no learning: after a path change, for a new echo, and under clipping.
BY_MISFIT = 0.16
BY_UNEXPLAINED = 0.0018
BY_CLIPPING = 0.125


@helper
def _start_weights(m: Any) -> None:
    bands, commands = numbers(m.bands), numbers(m.commands)
    for g in range(len(bands)):
        band, gain = bands[g], commands[g].bound
        band.by_uncertainty, band.by_echo = FIRST_BY_UNCERTAINTY, FIRST_BY_ECHO
        band.by_early, band.by_late = FIRST_BY_EARLY * gain, FIRST_BY_LATE * gain
        band.by_lingering, band.by_tail = FIRST_BY_LINGERING * gain, FIRST_BY_TAIL
        band.by_nearby, band.by_distortion = FIRST_BY_NEARBY, FIRST_BY_DISTORTION


@helper
def _track_floor(m: Any) -> None:
    """Minimum statistics."""
    s, bands = m.state[0], numbers(m.bands)
    s.floor_hops += 1
    settling = 1 - 1 / s.floor_hops < FLOOR_MEMORY
    new_window = settling or s.floor_hops % int(FLOOR_WINDOW) == 0
    for g in range(len(bands)):
        band = bands[g]
        band.floor_average = smooth(band.floor_average, band.left_power, min(1 - 1 / s.floor_hops, FLOOR_MEMORY))
        if new_window:
            band.least_before = band.floor_average if settling else band.least_now
            band.least_now = band.floor_average
        band.least_now = minimum(band.floor_average, band.least_now)
        least = FLOOR_BIAS * minimum(band.least_now, band.least_before)
        band.floor = least if settling else minimum(band.floor * (1 + FLOOR_RISE) + TINY, least)


@helper
def estimate(m: Any) -> None:
    s, bands, d, reports = m.state[0], numbers(m.bands), numbers(m.d)[0], numbers(m.reports)[0]
    if s.opening_hops:
        _start_weights(m)
    level, below = 0.0, 0.0
    for g in range(len(bands)):
        band, report = bands[g], reports[g]
        band.left_power = abs2(band.linear)
        band.uncertainty = smooth(band.uncertainty, report.uncertainty, UNCERTAINTY_MEMORY)
        band.echo_power = smooth(band.echo_power, abs2(d[g] - report.error), ECHO_MEMORY)
        band.early_power = smooth(band.early_power, abs2(band.direct), EARLY_MEMORY)
        band.late_power = smooth(band.late_power, band.early_power, LATE_MEMORY)
        band.lingering_power = smooth(band.lingering_power, band.late_power, LINGERING_MEMORY)
        band.tail_power = smooth(band.tail_power, report.last_echo, TAIL_MEMORY)
        here = total(band.echo_power) / WIDTH
        band.nearby_power, below = (here + below) / 2, here
        level += here * (g < SPEECH_GROUPS)
    s.echo_level = level / SPEECH_GROUPS
    if not s.muted_hops and s.frames > 3:  # the first frames are partly empty
        _track_floor(m)
    clipping = BY_CLIPPING * s.echo_level * (s.clipped_hops > 0)
    unexplained = min(BY_UNEXPLAINED * s.unexplained, 1.0)
    for g in range(len(bands)):
        band = bands[g]
        band.residual = s.placed * (
            band.by_uncertainty * band.uncertainty
            + (band.by_echo + BY_MISFIT * s.misfit**2) * band.echo_power
            + band.by_early * band.early_power
            + band.by_late * band.late_power
            + band.by_lingering * band.lingering_power
            + band.by_tail * band.tail_power
            + band.by_nearby * band.nearby_power
            + band.by_distortion * s.echo_level
            + unexplained * band.error_power
            + minimum(clipping, band.mic_power)
        )


@helper
def _adjusted(weight: Number, push: Number, least: Number, scale: Number) -> Number:
    return clip(weight + weight * weight * push, least * scale, MOST_WEIGHT * scale)


@helper
def learn(m: Any) -> None:
    """Move each weight by its share of the blame: a gradient step on the Itakura-Saito distance."""
    s, bands, commands = m.state[0], numbers(m.bands), numbers(m.commands)
    rise = LEARNING * (1 - (1 - RISE_IN_DOUBLE_TALK) * s.near)
    fall = LEARNING * (1 - (1 - FALL_IN_DOUBLE_TALK) * s.near)
    for g in range(len(bands) if s.adapting else 0):
        band, gain = bands[g], commands[g].bound
        inverse = 1 / (band.residual + band.floor + TINY)
        surprise = minimum(band.left_power * inverse - 1, LEARNING_CAP)
        push = surprise * where(surprise > 0, rise, fall) * inverse
        band.by_uncertainty = _adjusted(band.by_uncertainty, push * band.uncertainty, LEAST_BY_UNCERTAINTY, 1.0)
        band.by_echo = _adjusted(band.by_echo, push * band.echo_power, LEAST_WEIGHT, 1.0)
        band.by_early = _adjusted(band.by_early, push * band.early_power, LEAST_WEIGHT**1.5, gain)
        band.by_late = _adjusted(band.by_late, push * band.late_power, LEAST_WEIGHT**1.5, gain)
        band.by_lingering = _adjusted(band.by_lingering, push * band.lingering_power, LEAST_WEIGHT**1.5, gain)
        band.by_tail = _adjusted(band.by_tail, push * band.tail_power, LEAST_WEIGHT, 1 / (1 - TAIL_MEMORY))
        band.by_nearby = _adjusted(band.by_nearby, push * band.nearby_power, LEAST_WEIGHT, 1.0)
        band.by_distortion = _adjusted(band.by_distortion, push * s.echo_level, LEAST_WEIGHT**2, 1.0)
