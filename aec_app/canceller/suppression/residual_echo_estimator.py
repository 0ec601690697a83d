"""Estimates the power of the echo that the adaptive filter leaves.

In each bin that is a weighted sum of its causes. The weights are learned during the call: quickly while the far end
talks alone, and slowly while the near end does. So their first values need only be of the right order.
"""

from filters.channel import Command
from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, Record, zeros
from filters.kernels.maths import abs2, clip, minimum, smooth, total, where
from filters.kernels.state import State
from filters.kernels.vectors import View

from ..adaptive_filter.stage import FilterOutput
from ..control.coherence import Fit
from ..stft.filterbank import SPEECH_GROUPS, FilterBank, speech

# A memory is the share of an average that is kept from one hop to the next.
ECHO_MEMORY = 1 / 3
EARLY_MEMORY, LATE_MEMORY = 0.8, 0.9  # a hop, in series
LEAST_WEIGHT, MOST_WEIGHT = 1e-4, 4.0  # a weight grows in proportion to itself, so it must not reach zero
LEARNING, MOST_SURPRISE = 0.07, 8.0  # a frame that exceeds the estimate by more counts as only this much
RISE_IN_DOUBLE_TALK, FALL_IN_DOUBLE_TALK = 0.03, 0.6  # shares of the learning rate
AUDIBLE, AUDIBLE_HOPS = 0.3, 25  # echo over noise power from which the far end is heard, and for how long after


class Band(Record):
    power: Real  # the estimate
    linear_power: Real
    # The causes,
    uncertainty: Real  # the filter's own
    echo_power: Real  # error in proportion to the echo
    early_power: Real  # the reference, for what the filter does not model: at once,
    late_power: Real  # and as reverberation
    tail_power: Real  # the last tap's echo, which the room goes on repeating past the filter's end
    nearby_power: Real  # distortion spreads echo to nearby bins, and as `echo_level` to all
    # and their weights.
    by_uncertainty: Real
    by_echo: Real
    by_early: Real
    by_late: Real
    by_tail: Real
    by_nearby: Real
    by_distortion: Real


class ResidualEcho(State):
    bands: View[Band]
    echo_level: float = 0.0  # the estimated echo's mean power
    audible_hops: int = 0

    @classmethod
    def of(cls, bank: FilterBank) -> "ResidualEcho":
        return cls(bands=zeros(bank.groups, BANDS.of(Band)))


@helper
def start(s: ResidualEcho, commands: View[Command]) -> None:
    for g in range(len(s.bands)):
        band, gain = s.bands[g], commands[g].path_gain
        band.by_uncertainty, band.by_echo, band.by_tail = 1.0, 0.01, 2.0
        band.by_early, band.by_late = 0.05 * gain, 1e-3 * gain
        band.by_nearby = band.by_distortion = 1e-3


@helper
def _follow_causes(s: ResidualEcho, linear: View[Number], filtered: FilterOutput, fit: Fit) -> None:
    level, below = 0.0, 0.0
    for g in range(len(s.bands)):
        band, report = s.bands[g], filtered.reports[g]
        band.linear_power, band.uncertainty = abs2(linear[g]), report.uncertainty
        band.echo_power = smooth(band.echo_power, abs2(filtered.estimate[g]), ECHO_MEMORY)
        band.early_power = smooth(band.early_power, abs2(fit.bands[g].direct), EARLY_MEMORY)
        band.late_power = smooth(band.late_power, band.early_power, LATE_MEMORY)
        band.tail_power = smooth(band.tail_power, report.last_echo, LATE_MEMORY)
        here = total(band.echo_power) / WIDTH
        band.nearby_power, below = (here + below) / 2, here
        level += here * (g < SPEECH_GROUPS)
    s.echo_level = level / SPEECH_GROUPS


@helper
def estimate(
    s: ResidualEcho, linear: View[Number], filtered: FilterOutput, fit: Fit, floor: View[Real], is_aligned: bool,
    echo_due: bool,
) -> View[Band]:  # fmt: skip
    _follow_causes(s, linear, filtered, fit)
    for g in range(len(s.bands)):
        band = s.bands[g]
        band.power = is_aligned * (
            band.by_uncertainty * band.uncertainty
            + band.by_echo * band.echo_power
            + band.by_early * band.early_power
            + band.by_late * band.late_power
            + band.by_tail * band.tail_power
            + band.by_nearby * band.nearby_power
            + band.by_distortion * s.echo_level
        )
    echo = noise = nothing()
    for g in range(SPEECH_GROUPS):
        echo += speech(g) * (s.bands[g].echo_power + s.bands[g].power * echo_due)
        noise += speech(g) * floor[g]
    is_audible = total(echo) > AUDIBLE * total(noise) + TINY
    s.audible_hops = AUDIBLE_HOPS if is_audible else s.audible_hops - (s.audible_hops > 0)
    return s.bands


@helper
def _adjusted(weight: Real, push: Real, least: Real, scale: Real) -> Real:
    return clip(weight + weight * weight * push, least * scale, MOST_WEIGHT * scale)


@helper
def learn(s: ResidualEcho, floor: View[Real], commands: View[Command], near_activity: float) -> None:
    """Move each weight by its share of the blame: a gradient step on the Itakura-Saito distance."""
    rise = LEARNING * (1 - (1 - RISE_IN_DOUBLE_TALK) * near_activity)
    fall = LEARNING * (1 - (1 - FALL_IN_DOUBLE_TALK) * near_activity)
    for g in range(len(s.bands)):
        band, gain = s.bands[g], commands[g].path_gain
        inverse = 1 / (band.power + floor[g] + TINY)
        surprise = minimum(band.linear_power * inverse - 1, MOST_SURPRISE)
        push = surprise * where(surprise > 0, rise, fall) * inverse
        band.by_uncertainty = _adjusted(band.by_uncertainty, push * band.uncertainty, LEAST_WEIGHT**0.2, 1.0)
        band.by_echo = _adjusted(band.by_echo, push * band.echo_power, LEAST_WEIGHT, 1.0)
        band.by_early = _adjusted(band.by_early, push * band.early_power, LEAST_WEIGHT**1.5, gain)
        band.by_late = _adjusted(band.by_late, push * band.late_power, LEAST_WEIGHT**1.5, gain)
        band.by_tail = _adjusted(band.by_tail, push * band.tail_power, LEAST_WEIGHT, 1 / (1 - LATE_MEMORY))
        band.by_nearby = _adjusted(band.by_nearby, push * band.nearby_power, LEAST_WEIGHT, 1.0)
        band.by_distortion = _adjusted(band.by_distortion, push * s.echo_level, abs2(LEAST_WEIGHT), 1.0)
