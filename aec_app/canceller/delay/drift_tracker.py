"""The delay and drift tracker: how far the reference is delayed for the filter, as the two devices' clocks part.

An echo that comes τ later than its estimate ŷ leaves the error −jωτ·ŷ. That gives τ in every hop, and
a Kalman filter with two states, the shift and its rate, steers the reference by it.
"""

from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.layout import Real
from filters.kernels.maths import abs2, clip, conj, imag, total
from filters.kernels.state import State
from filters.kernels.vectors import View

from ..adaptive_filter.stage import LEAD_HOPS, FilterOutput
from ..stft.filterbank import SPEECH_GROUPS, FilterBank

FIRST_DRIFT = 150e-6  # standard deviation of the drift before anything is known
MOST_DRIFT = 600e-6
SHIFT_WANDER = 1e-4  # hops a hop: jitter, and the loudspeaker moving
DRIFT_WANDER = 1e-6  # a hop
CORRELATED_FRAMES = 8.0  # frames and bands overlap, so a measurement is worth less than it seems
LEAST_LEAD = 1.5  # hops of delay from which the filter can give up its first tap
MODEL_ERROR = 0.01  # share of the estimate's power that counts as noise, so no one bin decides


class Alignment(State):
    frequencies: View[Real]
    hop: int
    lags: int
    is_automatic: bool
    is_aligned: bool = False
    # In samples: the direct sound's delay, and by how much the reference is delayed for the filter.
    delay: float = 0.0
    shift: float = 0.0
    second: float = 0.0  # by how much later a second loudspeaker is, if it is not 0
    lead_hops: int = 0  # from the filter's first tap to the direct sound
    # The Kalman filter's times are in hops.
    drift: float = 0.0
    shift_variance: float = 0.0
    shared_variance: float = 0.0
    drift_variance: float = FIRST_DRIFT**2

    @classmethod
    def of(cls, bank: FilterBank, is_automatic: bool) -> "Alignment":
        return cls(frequencies=bank.frequencies(), hop=bank.hop, lags=bank.lags, is_automatic=is_automatic)

    def offsets(self) -> list[float]:
        return [0.0, self.second] if self.second else [0.0]

    def place(self, shift: float, delay: float) -> None:
        self.is_aligned, self.shift, self.delay = True, shift, delay
        self.lead_hops = min(max(round((delay - shift) / self.hop), 0), LEAD_HOPS)


@helper
def is_out_of_range(s: Alignment) -> bool:
    return s.shift < -0.5 or s.shift > s.lags * s.hop


@helper
def follow(s: Alignment, filtered: FilterOutput, error_power: View[Real], is_adapting: bool) -> None:
    if not (s.is_aligned and s.is_automatic):
        return
    lateness = information = nothing()
    for g in range(SPEECH_GROUPS):
        error, estimate, turn = filtered.error[g], filtered.estimate[g], s.frequencies[g] * s.hop
        weight = turn / (error_power[g] + abs2(error) + MODEL_ERROR * abs2(estimate) + TINY)
        lateness -= weight * imag(error * conj(estimate))
        information += weight * turn * abs2(estimate)

    if s.shift_variance < 1:  # in a long silence the uncertainty stops growing
        s.shift_variance += 2 * s.shared_variance + s.drift_variance + SHIFT_WANDER * SHIFT_WANDER
        s.shared_variance += s.drift_variance
        s.drift_variance += DRIFT_WANDER * DRIFT_WANDER
    precision = total(information) / CORRELATED_FRAMES * is_adapting
    keep = 1 / (1 + precision * s.shift_variance)
    innovation = total(lateness) / CORRELATED_FRAMES * is_adapting * keep
    moved = (s.drift + s.shift_variance * innovation) * s.hop
    s.drift = clip(s.drift + s.shared_variance * innovation, -MOST_DRIFT, MOST_DRIFT)
    s.drift_variance -= abs2(s.shared_variance) * precision * keep
    s.shift_variance, s.shared_variance = s.shift_variance * keep, s.shared_variance * keep
    is_at_the_edge = s.shift + moved < 0 and s.delay < LEAST_LEAD * s.hop  # no tap is to spare, so the weights follow
    s.shift, s.delay = 0.0 if is_at_the_edge else s.shift + moved, s.delay + moved * (not is_at_the_edge)
