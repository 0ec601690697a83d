"""What audio needs beyond the papers, written once for every law.

- Noise tracking stands in for a `noise_power` that is not given.
- The wind-up guard acts once P is larger than any excited input would leave it. It first shrinks the
  unexcited directions, by holding one weight at a time to its value, and then pauses forgetting.
- Sample weighting, under adaptation control, counts each sample as 1/R, where R follows all that
  is not echo. A near-end talker raises R, and so barely moves the weights.
- Process noise, under adaptation control, adds variance to the weights when the path has changed.
- Skipping, under adaptation control, spares the update for a sample that would hardly move the weights.
- Step control gives laws that have no P the same care, by scaling their error.
"""

import math

from .channel import Command, Plain
from .kernels.jit import helper
from .kernels.layout import Number, Real
from .kernels.maths import abs2, clip, fill, maximum, minimum, norm2, smooth, total, where

TINY = 1e-14  # power, -140 dBFS

WIND_UP_FROM_START = 1e4  # P may grow to this many times its initial size,
WIND_UP_OVER_INPUT = 1e5  # and to this many times 1/(input power)
FORGETTING_STOPS = 2.0  # times that ceiling
PROCESS_NOISE_STOPS = 4.0

FLOOR_SAMPLES = 64.0  # the error power that the noise floor follows is averaged over this many samples
FLOOR_RISE_LENGTHS = 200.0  # the floor climbs by a factor e in this many filter lengths
FLOOR_WAIT_LENGTHS = 4.0  # until then the error is the unlearned path, and no noise is assumed
FLOOR_BIAS = 1.5  # the minima of that average lie this far below its mean

PRECISION = 1e-5  # R stays above this share of tr(P)·‖x‖²/M, which keeps P positive in float32
MEDIAN_PACE = 0.1  # of the usual error, as a share of the noise's own pace
FAINTEST_USUAL = 1e-5  # share of the present error
OWN_SHARE = 0.5  # a tap varies by this much with its own power, and by the rest with the room's decay
SLOW_MODES = 0.3  # a law without P learns coloured input at about this share of its speed on white


@helper
def take_as_written(c: Plain, error: Number) -> None:
    """Set the noise and the wind-up ceiling of a filter that runs on its own."""
    s, taps = c.state, len(c.x)
    s.weighting = 1.0
    s.peak = maximum(s.power / taps, s.peak)
    s.ceiling = maximum(WIND_UP_FROM_START / c.settings.delta, WIND_UP_OVER_INPUT / (s.peak + TINY))
    if not math.isnan(c.settings.given_noise):
        s.noise = c.settings.given_noise
        return
    # Noise tracking follows the minima of the error power, so a path change does not count as noise.
    power = abs2(error)
    s.sounding_samples += power > 0
    memory = where(power > 0, 1 - 1 / minimum(s.sounding_samples, FLOOR_SAMPLES), 1.0)
    s.error_power = smooth(s.error_power, power, memory)
    risen = s.noise * (1 + (power > 0) / (FLOOR_RISE_LENGTHS * maximum(taps, 16.0)))
    floor = where(s.noise > 0, minimum(risen, FLOOR_BIAS * s.error_power), s.error_power)
    s.noise = where(s.sounding_samples > maximum(FLOOR_SAMPLES, FLOOR_WAIT_LENGTHS * taps), floor, 0.0)


@helper
def weigh_sample(c: Plain, error: Number, noise_discount: Real) -> None:
    """Track R as the expected power of the noise given this error: one step of expectation-maximization.

    An error that the control takes for echo does not raise R above what is usual.
    """
    s = c.state
    uncertainty = s.uncertainty * (c.settings.model_error == 0)  # a law that tracks alone must not excuse its own error
    noise_share = (s.all_error + TINY) / (s.all_error + TINY + uncertainty)
    expected = noise_share * (noise_share * abs2(error) + uncertainty)
    least = maximum(c.settings.given_noise, TINY) + PRECISION * s.spread * s.power
    s.all_error = maximum(smooth(s.all_error, expected, c.settings.noise_memory), least)
    pace = 1 + MEDIAN_PACE * (1 - c.settings.noise_memory) / (1 + noise_discount)
    s.usual_error = where(
        s.all_error > s.usual_error, maximum(s.usual_error * pace, s.all_error * FAINTEST_USUAL), s.usual_error / pace
    )
    noise = maximum(s.all_error / (1 + noise_discount), clip(s.usual_error, least, s.all_error))
    s.noise = s.weighting = noise + c.settings.model_error * s.path_power * s.power / len(c.x)


@helper
def variation(c: Plain, path_power: Real, tap: int) -> Real:
    """How the estimated path's power is expected to vary, tap by tap."""
    return OWN_SHARE * abs2(c.w[tap]) + (1 - OWN_SHARE) * path_power * c.profile[tap]


@helper
def is_informative(c: Plain) -> bool:
    """Whether this sample would move the weights enough to be worth an update. Also guesses its xᴴPx.

    A talker is no reason to skip, since a law's own averages have to see the talk end.
    """
    s = c.state
    s.uncertainty = s.power * (s.uncertain_share + (s.owed_noise * s.path_power + s.owed_variance) / len(c.x))
    return total(s.uncertainty >= c.settings.least_information * minimum(s.noise, s.usual_error)) > 0


@helper
def owe(c: Plain, command: Command) -> Real:
    """Take on a command's process noise. Returns the λ that would add as much variance."""
    s, room = c.state, has_room(c)
    s.ceiling = maximum(command.path_gain, s.path_power) / len(c.x)
    s.owed_noise, s.owed_variance = (
        s.owed_noise + room * command.process_noise,
        s.owed_variance + room * command.added_variance,
    )
    variance = len(c.x) * s.spread + TINY * TINY
    return variance / (variance + room * (command.process_noise * s.path_power + command.added_variance))


@helper
def add_process_noise(c: Plain) -> None:
    """Fill the slack with what is owed."""
    s = c.state
    s.path_power = path_power = norm2(c.w)
    share, variance = s.owed_noise, s.owed_variance
    for i in range(len(c.x)):
        c.slack[i] = share * variation(c, path_power, i) + variance * c.profile[i]
    s.uncertain_share += (share * path_power + variance) / len(c.x)
    s.owed_noise = s.owed_variance = 0.0


@helper
def scale_weights(c: Plain, scale: float) -> None:
    """The echo's level has moved."""
    for i in range(len(c.x)):
        c.w[i] *= scale
        for layer in range(c.counters.first_layer, c.counters.first_layer + c.counters.layers):
            c.work[layer][i] *= scale


@helper
def guarded(c: Plain, forgetting: Real) -> Real:
    """The wind-up guard: λ as the law has it, or 1 while P stands well above its ceiling."""
    return where(c.state.spread < FORGETTING_STOPS * c.state.ceiling, forgetting, 1.0)


@helper
def has_room(c: Plain) -> Real:
    return c.state.spread < PROCESS_NOISE_STOPS * c.state.ceiling


@helper
def start_without_p(c: Plain) -> None:
    c.state.spread = 0.0


@helper
def project_without_p(c: Plain) -> Real:
    return c.state.spread * c.state.power


@helper
def careful_step(c: Plain) -> Real:
    """Step control: the share of the error that is echo, if all weights are equally uncertain."""
    s, taps = c.state, len(c.x)
    if not c.settings.controlled:
        return 1.0
    step = s.uncertainty / (s.uncertainty + s.weighting)
    s.spread *= 1 - SLOW_MODES * step / taps
    for i in range(taps):
        s.spread += c.slack[i] / taps
    fill(c.slack, 0.0)
    return step
