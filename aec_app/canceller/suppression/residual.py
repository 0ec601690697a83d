"""Estimates the echo that the linear filter leaves, and the noise floor beneath it.

The residual in a band is a weighted sum of its causes: the filter's own uncertainty; error in
proportion to the echo; sound from the reference that the filter does not model, at once and as late
reverberation; the tail that the filter's last tap announces; and loudspeaker distortion, which spreads
echo to nearby bands and to all. The weights are learned: quickly while the far end talks alone, and
slowly while the near end does.
"""

from filters.channel import Command
from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, Record, zeros
from filters.kernels.maths import abs2, clip, minimum, smooth, total, where
from filters.kernels.state import State
from filters.kernels.vectors import View

from ..control.fit import Fit
from ..engines.engine import Filtered
from ..framing.filterbank import SPEECH_GROUPS, FilterBank
from ..framing.intake import Condition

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


class Band(Record):
    left_power: Real
    residual: Real
    floor: Real
    floor_average: Real
    least_now: Real
    least_before: Real
    uncertainty: Real
    echo_power: Real
    early_power: Real
    late_power: Real
    lingering_power: Real
    tail_power: Real
    nearby_power: Real
    by_uncertainty: Real
    by_echo: Real
    by_early: Real
    by_late: Real
    by_lingering: Real
    by_tail: Real
    by_nearby: Real
    by_distortion: Real


class Residual(State):
    bands: View[Band]
    floor_hops: int = 0
    echo_level: float = 0.0

    @classmethod
    def of(cls, bank: FilterBank) -> "Residual":
        return cls(bands=zeros(bank.groups, BANDS.of(Band)))


@helper
def _start_weights(bands: View[Band], commands: View[Command]) -> None:
    for g in range(len(bands)):
        band, gain = bands[g], commands[g].bound
        band.by_uncertainty, band.by_echo = FIRST_BY_UNCERTAINTY, FIRST_BY_ECHO
        band.by_early, band.by_late = FIRST_BY_EARLY * gain, FIRST_BY_LATE * gain
        band.by_lingering, band.by_tail = FIRST_BY_LINGERING * gain, FIRST_BY_TAIL
        band.by_nearby, band.by_distortion = FIRST_BY_NEARBY, FIRST_BY_DISTORTION


@helper
def _track_floor(s: Residual) -> None:
    """Minimum statistics."""
    bands = s.bands
    s.floor_hops += 1
    settling = 1 - 1 / s.floor_hops < FLOOR_MEMORY
    new_window = settling or s.floor_hops % int(FLOOR_WINDOW) == 0
    for g in range(len(bands)):
        band = bands[g]
        band.floor_average = smooth(band.floor_average, band.left_power, minimum(1 - 1 / s.floor_hops, FLOOR_MEMORY))
        if new_window:
            band.least_before = band.floor_average if settling else band.least_now
            band.least_now = band.floor_average
        band.least_now = minimum(band.floor_average, band.least_now)
        least = FLOOR_BIAS * minimum(band.least_now, band.least_before)
        band.floor = least if settling else minimum(band.floor * (1 + FLOOR_RISE) + TINY, least)


@helper
def estimate(
    s: Residual, linear: View[Number], filtered: Filtered, fit: Fit, commands: View[Command], condition: Condition,
    frames: int, placed: bool, opening: bool,
) -> View[Band]:  # fmt: skip
    bands = s.bands
    if opening:
        _start_weights(bands, commands)
    level, below = 0.0, 0.0
    for g in range(len(bands)):
        band, report = bands[g], filtered.reports[g]
        band.left_power = abs2(linear[g])
        band.uncertainty = smooth(band.uncertainty, report.uncertainty, UNCERTAINTY_MEMORY)
        band.echo_power = smooth(band.echo_power, abs2(filtered.estimate[g]), ECHO_MEMORY)
        band.early_power = smooth(band.early_power, abs2(fit.bands[g].direct), EARLY_MEMORY)
        band.late_power = smooth(band.late_power, band.early_power, LATE_MEMORY)
        band.lingering_power = smooth(band.lingering_power, band.late_power, LINGERING_MEMORY)
        band.tail_power = smooth(band.tail_power, report.last_echo, TAIL_MEMORY)
        here = total(band.echo_power) / WIDTH
        band.nearby_power, below = (here + below) / 2, here
        level += here * (g < SPEECH_GROUPS)
    s.echo_level = level / SPEECH_GROUPS
    if not condition.muted and frames > 3:  # the first frames are partly empty
        _track_floor(s)
    for g in range(len(bands)):
        band = bands[g]
        band.residual = placed * (
            band.by_uncertainty * band.uncertainty
            + band.by_echo * band.echo_power
            + band.by_early * band.early_power
            + band.by_late * band.late_power
            + band.by_lingering * band.lingering_power
            + band.by_tail * band.tail_power
            + band.by_nearby * band.nearby_power
            + band.by_distortion * s.echo_level
        )
    return bands


@helper
def _adjusted(weight: Real, push: Real, least: Real, scale: Real) -> Real:
    return clip(weight + weight * weight * push, least * scale, MOST_WEIGHT * scale)


@helper
def learn(s: Residual, commands: View[Command], near: float, adapting: bool) -> None:
    """Move each weight by its share of the blame: a gradient step on the Itakura-Saito distance."""
    bands = s.bands
    rise = LEARNING * (1 - (1 - RISE_IN_DOUBLE_TALK) * near)
    fall = LEARNING * (1 - (1 - FALL_IN_DOUBLE_TALK) * near)
    for g in range(len(bands) if adapting else 0):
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
