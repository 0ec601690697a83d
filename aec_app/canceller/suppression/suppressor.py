"""Applies the network's verdicts to the filters' output, and fills with comfort noise.

The network is trained through this rule and the synthesis, though not the sharpening: `training/output.py` is the twin.
"""

import numpy as np

from filters.control import TINY
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, pack, zeros
from filters.kernels.maths import clip, maximum, minimum, sqrt, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..control.fit import Fit
from ..framing.analysis import delayed
from ..framing.filterbank import FilterBank, speech
from .features import BEYOND_ECHO
from .network import OF_ALL, OF_VOICE, TURN
from .residual import Band as Left
from .sharpening import Sharpening, sharpen
from .strengths import Strength

OPENING = 0.15, 0.45  # the probabilities of near-end sound over which the gains open: losing it costs more than echo
PASSING = 1.3, 1.7  # in the features' units: from 23 to 31 dB over any echo that could be there, a bin comes to pass
LEAST_GAIN = 1e-4
NOISE_GAIN = 0.05  # the least that noise suppression alone goes down to: deeper sounds like a dead line
TAKING_TURN, TURN_RELEASE = (0.4, 0.9), 0.97  # as OPENING; and what a hop leaves, so that a turn outlasts its pauses
TOP_GROUPS = 8  # the network's highest bins, whose gain serves those above it
NOISE_TABLE = 512  # groups of random phases for comfort noise


class Suppressor(State):
    out: Vector[Number]
    noise_table: View[Number]
    sharpening: Sharpening
    is_on: bool
    removes_echo: bool
    removes_noise: bool
    bias: float
    shut: float
    comfort: float
    around_words: float
    turn: float = 0.0
    talk: float = 0.0  # the turn, as far as it is a person's
    opening: float = 0.0
    dice: int = 0

    @classmethod
    def of(cls, bank: FilterBank, strength: Strength | None, removes_noise: bool) -> "Suppressor":
        noise = zeros(NOISE_TABLE, BANDS.number)
        phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(noise) * WIDTH)
        # Unrelated frames add up in power, where the frames of a signal add up in amplitude.
        pack(noise, np.exp(1j * phases) * np.sqrt(bank.size * bank.hop / np.sum(bank.synthesis**2)))
        return cls(
            out=zeros(bank.groups, BANDS.number), noise_table=noise, sharpening=Sharpening.of(),
            is_on=strength is not None or removes_noise,
            removes_echo=strength is not None, removes_noise=removes_noise,
            **(strength or Strength(0, 1, 1, 1))._asdict(),
        )  # fmt: skip

    def end_turn(self) -> None:
        self.turn = self.talk = self.opening = 0.0


@helper
def _rise(probability: float, between: tuple[float, float], most: float) -> float:
    return clip((probability - between[0]) / (between[1] - between[0]), 0.0, most)


@helper
def follow_turn(s: Suppressor, sound: float, lately: float, near: float, holding: bool) -> float:
    """1 while the near end sounds, falling through its pauses. While `holding`, no new sound is let through."""
    s.opening = _rise(lately, OPENING, s.opening if holding else 1.0)
    s.turn = maximum(_rise(sound, TAKING_TURN, s.turn if holding else 1.0), s.turn * TURN_RELEASE)
    s.talk = maximum(_rise(near, TAKING_TURN, s.turn), s.talk * TURN_RELEASE)
    return s.turn


@helper
def suppress(
    s: Suppressor, linear: View[Number], rated: View[View[Real]], of_bins: View[View[Real]], left: View[Left],
    fit: Fit, near: float, exposure: float, knows_echo: bool, muted: bool,
) -> View[Number]:  # fmt: skip
    depth, kept, whole, top = exposure * s.removes_echo, nothing(), nothing(), 1.0
    least = minimum(LEAST_GAIN**depth, NOISE_GAIN if s.removes_noise else 1.0)
    wanted = s.comfort + (s.around_words - s.comfort) * s.turn
    comfort = minimum(wanted**depth, least * least if s.removes_noise else 1.0) * (not muted)
    gate, head = (s.shut + (1 - s.shut) * s.opening**2) ** depth, OF_VOICE if s.removes_noise else OF_ALL
    gains = sharpen(s.sharpening, rated, head, of_bins, depth * s.bias, near)
    for g in range(len(linear)):
        band, turn = left[g], nothing()
        if g < len(rated):
            passing = clip((of_bins[g][BEYOND_ECHO] - PASSING[0]) / (PASSING[1] - PASSING[0]), 0.0, 1.0)
            passing *= knows_echo and not s.removes_noise
            gain, turn = maximum(gains[g] * gate, passing), rated[g][TURN] * (1 - maximum(passing, least))
            if g >= len(rated) - TOP_GROUPS:
                kept, whole = kept + gain * band.left_power, whole + band.left_power
            if g == len(rated) - 1:
                top = total(kept) / (total(whole) + TINY)
        else:
            clean = 1 - band.residual / (band.residual + fit.error_power[g] + TINY)
            gain = minimum(top, clean)
        gain = maximum(gain, least)
        filling = maximum(comfort - gain * gain, 0.0) * minimum(band.floor, fit.bands[g].mic_power) * speech(g)
        s.dice = (s.dice * 1103515245 + 12345) & 0x7FFFFFFF  # a linear congruential generator
        s.out[g] = gain * delayed(linear[g], turn) + sqrt(filling) * s.noise_table[(s.dice >> 8) % NOISE_TABLE]
    return s.out
