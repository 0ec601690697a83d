"""Follows the difference between the loudspeaker's and the microphone's clocks.

An echo that comes τ later than its estimate ŷ leaves the error −jωτ·ŷ. That gives τ in every hop, and
a Kalman filter with two states, the shift and its rate, steers the reference by it.
"""

from typing import Any

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.layout import numbers
from filters.kernels.maths import abs2, conj, imag, total

from .filterbank import SPEECH_GROUPS

VALUES = ("drift", "shift_variance", "shared_variance", "drift_variance")  # times are in hops

FIRST_DRIFT = 150e-6  # standard deviation of the drift before anything is known
MOST_DRIFT = 600e-6
SHIFT_WANDER = 1e-4  # hops a hop: jitter, and the loudspeaker moving
DRIFT_WANDER = 1e-6  # a hop
CORRELATED_FRAMES = 8.0  # frames and bands overlap, so a measurement is worth less than it seems
MODEL_ERROR = 0.01  # share of the estimate's power that counts as noise, so no one band decides


@helper
def follow(m: Any) -> None:
    s, bands, d, reports = m.state[0], numbers(m.bands), numbers(m.d)[0], numbers(m.reports)[0]
    if s.drift_variance == 0:
        s.drift_variance = FIRST_DRIFT**2
    lateness = information = bands[0].speech * 0.0
    for g in range(SPEECH_GROUPS):
        band, error = bands[g], reports[g].error
        estimate, turn = d[g] - error, band.frequency * s.hop
        weight = turn / (band.error_power + abs2(error) + MODEL_ERROR * abs2(estimate) + TINY)
        lateness -= weight * imag(error * conj(estimate))
        information += weight * turn * abs2(estimate)

    if s.shift_variance < 1:  # in a long silence the uncertainty stops growing
        s.shift_variance += 2 * s.shared_variance + s.drift_variance + SHIFT_WANDER**2
        s.shared_variance += s.drift_variance
        s.drift_variance += DRIFT_WANDER**2
    precision = total(information) / CORRELATED_FRAMES * s.adapting
    keep = 1 / (1 + precision * s.shift_variance)
    innovation = total(lateness) / CORRELATED_FRAMES * s.adapting * keep
    moved = (s.drift + s.shift_variance * innovation) * s.hop
    s.drift = min(max(s.drift + s.shared_variance * innovation, -MOST_DRIFT), MOST_DRIFT)
    s.drift_variance -= s.shared_variance**2 * precision * keep
    s.shift_variance, s.shared_variance = s.shift_variance * keep, s.shared_variance * keep
    s.shift, s.delay = s.shift + moved, s.delay + moved
