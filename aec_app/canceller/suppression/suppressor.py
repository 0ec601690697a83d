"""Applies the network's gains, shuts them while it hears no talker, and fills with comfort noise."""

import numpy as np

from filters.control import TINY
from filters.kernels.groups import load_group, neighbours, nothing, store_group
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, pack, zeros
from filters.kernels.maths import clip, maximum, minimum, smooth, sqrt, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..control.fit import Fit
from ..framing.filterbank import FilterBank, speech
from .layers import sigmoid
from .residual import Band as Left
from .strengths import Strength

LEAST_GAIN = 1e-4
NOISE_GAIN = 0.05  # the least that noise suppression alone goes down to: deeper sounds like a dead line
NOISE_BIAS = 0.5  # against noise alone, a gain left too open costs less than it does against echo
DOUBT_BIAS = 1.5  # at even odds of a talker, where a lost word costs more than a moment of echo
DEEPENING = 2.7  # in a voice, a logit that lies below its neighbours' mean falls by so many times the gap
CLEAN_BIN = 30.0  # but less where a bin is so many times its residual and floor, with nothing to remove
WIENER_SHARE = 0.4  # how far a gain is drawn towards its geometric mean with the Wiener gain
VOICE_MEMORY = 0.92  # a hop, of the decision-directed estimate of the voice's power
RESIDUAL_TAKEN = 0.74  # share of the residual that this estimate takes off a hop's power
RESIDUAL_MARGIN, NOISE_MARGIN = 1.5, 1.8  # both are means, which single hops exceed
PLAIN_VOICE = 0.997  # the Wiener gain, 25 dB over both, from which a sound is plainly neither
HISS_GROUP = 12  # 3 kHz
TOP_GROUPS = 8  # the network's highest bins, whose gain serves those above it
NOISE_TABLE = 512  # groups of random phases for comfort noise

# Each follows the probability of a talker: where it starts to rise, where it is 1, and what is left of it after a hop.
TURN, TURN_RELEASE = (0.2, 0.6), 0.97
OPENING, OPENING_RELEASE = (0.1, 0.3), 0.99  # sooner and longer than the turn, since it decides whether a word is heard
CONVICTION, CONVICTION_RELEASE = (0.4, 0.65), 0.995
BLIP_RELEASE = 0.8  # of an opening that no conviction has followed


class Suppressor(State):
    out: Vector[Number]
    gains: Vector[Real]
    logits: Vector[Real]  # plain, with the outer groups repeated at either end
    voice_power: Vector[Real]
    noise_table: View[Number]
    is_on: bool
    removes_echo: bool
    removes_noise: bool
    bias: float
    shut: float
    comfort: float
    around_words: float
    turn: float = 0.0
    opening: float = 0.0
    conviction: float = 0.0
    doubt: float = 0.0
    last_near: float = 0.0
    dice: int = 0

    @classmethod
    def of(cls, bank: FilterBank, strength: Strength | None, removes_noise: bool) -> "Suppressor":
        noise = zeros(NOISE_TABLE, BANDS.number)
        phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(noise) * WIDTH)
        # Unrelated frames add up in power, where the frames of a signal add up in amplitude.
        pack(noise, np.exp(1j * phases) * np.sqrt(bank.size * bank.hop / np.sum(bank.synthesis**2)))
        gains, voice_power = (zeros(bank.groups, BANDS.real) for _ in range(2))
        return cls(
            out=zeros(bank.groups, BANDS.number), gains=gains, voice_power=voice_power,
            logits=zeros((bank.groups + 2) * WIDTH, np.dtype(np.float32)),
            noise_table=noise, is_on=strength is not None or removes_noise, removes_echo=strength is not None,
            removes_noise=removes_noise, **(strength or Strength(0, 1, 1, 1))._asdict(),
        )  # fmt: skip

    def end_turn(self) -> None:
        self.turn = self.opening = self.conviction = 0.0


@helper
def _follow(last: float, near: float, unsure: bool, shape: tuple[float, float], release: float) -> float:
    quiet, talking = shape
    return maximum(clip((near - quiet) / (talking - quiet), 0.0, last if unsure else 1.0), last * release)


@helper
def follow_turn(s: Suppressor, near: float, unsure: bool) -> float:
    """1 while the near end talks, falling through the pauses between its words. While `unsure`, no turn begins."""
    s.doubt = 4 * near * (1 - near)
    s.conviction = _follow(s.conviction, near, unsure, CONVICTION, CONVICTION_RELEASE)
    release = BLIP_RELEASE + (OPENING_RELEASE - BLIP_RELEASE) * s.conviction
    s.opening = _follow(s.opening, near, unsure, OPENING, release)
    # A turn stops the residual's learning, and so can keep itself up. Both of the network's chains must agree to it.
    s.turn, s.last_near = _follow(s.turn, minimum(near, s.last_near), unsure, TURN, TURN_RELEASE), near
    return s.turn


@helper
def _valley(s: Suppressor, g: int) -> Real:
    """By how much a logit lies below those around it: between two harmonics, which the windows blur together."""
    own, others = load_group(s.logits, g + 1), nothing()
    for step in range(1, WIDTH):
        others += neighbours(s.logits, g, step)
    return maximum(others * (0.5 / (WIDTH - 1)) - own, 0.0)


@helper
def _set_gains(s: Suppressor, logits: View[Real], left: View[Left], fit: Fit, bias: float) -> None:
    for g in range(len(logits) + 2):
        store_group(s.logits, g, logits[g - (g > 0) - (g > len(logits))])
    kept = whole = nothing()
    for g in range(len(logits)):
        band = left[g]
        soiled = minimum(CLEAN_BIN * (band.residual + band.floor) / (band.left_power + TINY), 1.0)
        gain = sigmoid(logits[g] + bias - DEEPENING * s.last_near * soiled * _valley(s, g))
        fresh = maximum(band.left_power - RESIDUAL_TAKEN * band.residual, 0.0)
        voice = smooth(s.voice_power[g], fresh, VOICE_MEMORY) + TINY
        wiener = voice / (voice + RESIDUAL_MARGIN * band.residual + NOISE_MARGIN * band.floor)
        s.voice_power[g] = wiener * wiener * band.left_power
        # Until its vowel comes, the network can take the "s" of "stop" for noise. Echo is hardly ever that far out.
        hiss = (g >= HISS_GROUP) * s.opening * maximum((wiener - PLAIN_VOICE) / (1 - PLAIN_VOICE), 0.0)
        s.gains[g] = maximum(gain + WIENER_SHARE * (sqrt(gain * wiener) - gain), hiss)
        if g >= len(logits) - TOP_GROUPS:
            kept, whole = kept + s.gains[g] * left[g].left_power, whole + left[g].left_power
    top = total(kept) / (total(whole) + TINY)
    for g in range(len(logits), len(left)):
        s.gains[g] = minimum(top, 1 - left[g].residual / (left[g].residual + fit.error_power[g] + TINY))


@helper
def suppress(
    s: Suppressor, linear: View[Number], logits: View[Real], left: View[Left], fit: Fit, exposure: float, muted: bool
) -> View[Number]:
    depth = exposure * s.removes_echo
    _set_gains(s, logits, left, fit, depth * (s.bias + DOUBT_BIAS * s.doubt) + (1 - depth) * NOISE_BIAS)
    least = minimum(LEAST_GAIN**depth, NOISE_GAIN if s.removes_noise else 1.0)
    wanted = s.comfort + (s.around_words - s.comfort) * s.conviction
    comfort = minimum(wanted**depth, least * least if s.removes_noise else 1.0) * (not muted)
    gate = (s.shut + (1 - s.shut) * s.opening**2) ** depth
    for g in range(len(linear)):
        gain = maximum(s.gains[g] * gate, least)
        filling = maximum(comfort - gain * gain, 0.0) * minimum(left[g].floor, fit.bands[g].mic_power) * speech(g)
        s.dice = (s.dice * 1103515245 + 12345) & 0x7FFFFFFF  # a linear congruential generator
        s.out[g] = gain * linear[g] + sqrt(filling) * s.noise_table[(s.dice >> 8) % NOISE_TABLE]
    return s.out
