"""Keeps the filters' output from being louder than the microphone."""

from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.layout import BANDS, Number, zeros
from filters.kernels.maths import abs2, clip, conj, maximum, minimum, real, smooth, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..control.fit import Fit
from ..engines.engine import Filtered
from ..framing.filterbank import SPEECH_GROUPS, FilterBank, speech

LEVEL_PRIOR = 150.0  # evidence, in bands at 0 dB SNR, that half convinces us that the echo's level has moved
LOUDER_ALLOWED = 1.1  # times the microphone's recent power, past which a band fades to the microphone,
LOUDER_FADE = 0.5  # fully at this much more
WORTH_TAKING = 0.8  # share of the microphone that is left
LOUDER_PEAK = 4.0  # the same for a band in a single frame,
LOUDER_FRAME = 1.5  # and for a whole frame, as when the loudspeaker is switched off


class Guard(State):
    linear: Vector[Number]
    active: bool
    louder: float = 0.0  # the share by which the echo exceeds its estimate in this frame

    @classmethod
    def of(cls, bank: FilterBank, active: bool) -> "Guard":
        return cls(linear=zeros(bank.groups, BANDS.number), active=active)


@helper
def _level_change(filtered: Filtered, fit: Fit) -> float:
    """A loudspeaker's limiter changes the echo's level faster than a filter follows. All bands show it."""
    along = weight = nothing()
    for g in range(SPEECH_GROUPS):
        error, estimate = filtered.error[g], filtered.estimate[g]
        trust = speech(g) / (fit.error_power[g] + abs2(error) + TINY)
        along, weight = along + trust * real(error * conj(estimate)), weight + trust * abs2(estimate)
    return total(along) / (total(weight) + LEVEL_PRIOR)


@helper
def protect(s: Guard, heard: View[Number], filtered: Filtered, fit: Fit, found: bool, is_own: bool) -> View[Number]:
    """The linear output. Where the filter adds more than it removes, that is the microphone as it is."""
    if is_own and fit.left_share > WORTH_TAKING:  # the estimate is then only the user's voice again
        return heard
    if not (found and s.active):
        return filtered.error if found else heard
    s.louder = louder = _level_change(filtered, fit)
    left = whole = nothing()
    for g in range(len(heard)):
        error, mic_power = filtered.error[g] - louder * filtered.estimate[g], fit.bands[g].mic_power
        excess = (fit.error_power[g] / (mic_power + TINY) - LOUDER_ALLOWED) / LOUDER_FADE
        burst = abs2(error) / (mic_power + abs2(heard[g]) + TINY) - LOUDER_PEAK
        s.linear[g] = smooth(heard[g], error, clip(maximum(excess, burst), 0.0, 1.0))
        left, whole = left + abs2(s.linear[g]), whole + abs2(heard[g])
    sudden = minimum(total(left) / (LOUDER_FRAME * total(whole) + TINY * TINY) - 1, 1.0)
    for g in range(len(heard) if sudden > 0 else 0):
        s.linear[g] = smooth(heard[g], s.linear[g], sudden)
    return s.linear
