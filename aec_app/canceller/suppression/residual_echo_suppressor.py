"""The residual echo suppressor: applies the network's gain to each bin, and adds comfort noise for what it took.

The aim is what the microphone would have heard with the loudspeaker off. The network is trained on that, through this
rule and the synthesis: `training/output.py` is the twin.
"""

from typing import NamedTuple

from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.layout import BANDS, Number, Real, zeros
from filters.kernels.maths import abs2, maximum, minimum, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..control.coherence import Fit
from ..control.double_talk_detector import DoubleTalkDetector
from ..network.inference import OF_ALL, OF_VOICE
from ..network.layers import sigmoid
from ..stft.filterbank import FilterBank
from .comfort_noise import ComfortNoise, background_share, filling
from .residual_echo_estimator import Band as Residual


class Strength(NamedTuple):
    bias: float  # added to the logit of the network's gain for all sound,
    voice_bias: float  # and of that for the voice alone
    mutes: bool  # between the near end's sounds, with no comfort noise


STRENGTHS = {
    "off": None,
    "light": Strength(0.3, 0.9, False),
    "moderate": Strength(-0.85, -0.2, False),
    "strong": Strength(-1.5, -0.8, True),
}
NOISE_GAIN = 0.05  # what noise suppression leaves of all but the voice: less sounds like a dead line
MUTED_GAIN = 0.01  # what `strong` leaves of the background
TOP_GROUPS = 8  # the network's highest bins, whose gain serves those above it


class Suppressor(State):
    out: Vector[Number]
    comfort: ComfortNoise
    removes_echo: bool
    removes_noise: bool
    bias: float
    voice_bias: float
    mutes: bool

    @classmethod
    def of(cls, bank: FilterBank, strength: Strength | None, removes_noise: bool) -> "Suppressor":
        return cls(
            out=zeros(bank.groups, BANDS.number), comfort=ComfortNoise.of(bank), removes_echo=strength is not None,
            removes_noise=removes_noise, **(strength or Strength(0.0, 0.0, False))._asdict(),
        )  # fmt: skip


@helper
def suppress(
    s: Suppressor, mic: View[Number], linear: View[Number], rated: View[View[Real]], is_rated: View[int],
    residual: View[Residual], floor: View[Real], fit: Fit, near: DoubleTalkDetector, depth: float, is_mic_muted: bool,
) -> View[Number]:  # fmt: skip
    """`depth` is how far it acts on echo, from 0 to 1."""
    gate = 1 - depth * (1 - abs2(near.gate)) * (near.is_holding or s.mutes)
    noise_gain = NOISE_GAIN if s.removes_noise else 1.0
    comfort = minimum(noise_gain, MUTED_GAIN if s.mutes else 1.0) * (not is_mic_muted)
    kept, whole, top = nothing(), nothing(), 1.0
    for g in range(len(linear)):
        if g < len(rated):
            opened = gate if s.mutes else maximum(gate, background_share(floor[g], residual[g].linear_power))
            not_echo = opened * (1 - depth * (is_rated[g] > 0) * (1 - sigmoid(rated[g][OF_ALL] + s.bias)))
            voice = gate * sigmoid(rated[g][OF_VOICE] + depth * s.voice_bias) * s.removes_noise
            gain = maximum(noise_gain * not_echo, voice)
            if g >= len(rated) - TOP_GROUPS:
                kept, whole = kept + gain * residual[g].linear_power, whole + residual[g].linear_power
            if g == len(rated) - 1:
                top = total(kept) / (total(whole) + TINY)
        else:
            gain = minimum(top, 1 - depth * residual[g].power / (residual[g].power + fit.error_power[g] + TINY))
            not_echo = minimum(gain / noise_gain, 1.0)
        s.out[g] = gain * linear[g] + comfort * filling(s.comfort, g, floor[g], not_echo, mic[g])
    return s.out
