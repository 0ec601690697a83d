"""Applies the network's gains, shuts them while it hears no talker, and fills with comfort noise."""

from typing import NamedTuple

import numpy as np

from filters.control import TINY
from filters.kernels.groups import nothing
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


class Strength(NamedTuple):
    bias: float  # added to the logits of the network's gains
    shut: float  # the gain on top of them while nobody talks
    comfort: float  # share of the noise's power that is left while the far end talks


STRENGTHS = {
    "off": None,
    "light": Strength(0.5, 0.3, 1.0),
    "moderate": Strength(0.0, 0.02, 0.01),
    "strong": Strength(-0.7, 0.003, 0.002),
}

LEAST_GAIN = 1e-4
NOISE_GAIN = 0.05  # the least that noise suppression alone goes down to: deeper sounds like a dead line
QUIET, TALKING = 0.2, 0.6  # probabilities of a talker between which the gains open
TURN_RELEASE = 0.97  # a hop
GAIN_RELEASE = 0.0  # a talker's gain falls no faster than this a hop
TOP_GROUPS = 8  # the network's highest bins, whose gain serves those above it
NOISE_TABLE = 512  # groups of random phases for comfort noise


class Suppressor(State):
    out: Vector[Number]
    gains: Vector[Real]
    noise_table: View[Number]
    is_on: bool
    removes_echo: bool
    removes_noise: bool
    bias: float
    slope: float = 1.0
    memory: float = 0.0
    attack: float = 0.0
    near: float = 0.0
    power: float = 1.0
    logits: Vector[Real]
    shut: float
    comfort: float
    quiet: float = QUIET
    talking: float = TALKING
    turn_release: float = TURN_RELEASE
    gain_release: float = GAIN_RELEASE
    talk_floor: float = 0.0
    wiener: float = 0.5
    lift: float = 0.5
    voice_power: Vector[Real]
    turn: float = 0.0
    dice: int = 0

    @classmethod
    def of(cls, bank: FilterBank, strength: Strength | None, removes_noise: bool) -> "Suppressor":
        noise = zeros(NOISE_TABLE, BANDS.number)
        phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(noise) * WIDTH)
        # Unrelated frames add up in power, where the frames of a signal add up in amplitude.
        pack(noise, np.exp(1j * phases) * np.sqrt(bank.size * bank.hop / np.sum(bank.synthesis**2)))
        gains, logits, voice_power = (zeros(bank.groups, BANDS.real) for _ in range(3))
        return cls(
            out=zeros(bank.groups, BANDS.number), gains=gains, logits=logits, voice_power=voice_power,
            noise_table=noise, is_on=strength is not None or removes_noise, removes_echo=strength is not None,
            removes_noise=removes_noise, **(strength or Strength(0, 1, 1))._asdict(),
        )  # fmt: skip


@helper
def follow_turn(s: Suppressor, near: float, unsure: bool) -> float:
    """1 while the near end talks, falling through the pauses between its words. While `unsure`, no turn begins."""
    s.near = near = minimum(smooth(s.near, near, s.attack * (1 - s.turn)), near)
    s.turn = maximum(
        clip((near - s.quiet) / (s.talking - s.quiet), 0.0, s.turn if unsure else 1.0), s.turn * s.turn_release
    )
    return s.turn


@helper
def _set_gains(s: Suppressor, logits: View[Real], left: View[Left], fit: Fit) -> None:
    kept = whole = nothing()
    for g in range(len(logits)):
        s.logits[g] = smooth(s.logits[g], logits[g], s.memory)
        gain, band = sigmoid(s.slope * s.logits[g] + s.bias), left[g]
        voice = smooth(s.voice_power[g], maximum(band.left_power - 0.74 * band.residual, 0.0), 0.92) + TINY
        wiener = voice / (voice + 1.5 * band.residual + 1.8 * band.floor)
        s.voice_power[g] = wiener * wiener * band.left_power
        change = sqrt(gain * wiener) - gain
        gain = gain + s.wiener * minimum(change, 0.0) + s.lift * maximum(change, 0.0)
        s.gains[g] = maximum(gain, s.gains[g] * s.gain_release * s.turn)
        if g >= len(logits) - TOP_GROUPS:
            kept, whole = kept + s.gains[g] * left[g].left_power, whole + left[g].left_power
    top = total(kept) / (total(whole) + TINY)
    for g in range(len(logits), len(left)):
        s.gains[g] = minimum(top, 1 - left[g].residual / (left[g].residual + fit.error_power[g] + TINY))


@helper
def suppress(
    s: Suppressor, linear: View[Number], logits: View[Real], left: View[Left], fit: Fit, exposure: float, muted: bool
) -> View[Number]:
    _set_gains(s, logits, left, fit)
    depth = exposure * s.removes_echo
    least = minimum(LEAST_GAIN**depth, NOISE_GAIN if s.removes_noise else 1.0)
    comfort = minimum(s.comfort**depth, least * least if s.removes_noise else 1.0) * (not muted)
    least = maximum(least, s.talk_floor * s.turn)
    gate = s.shut + (1 - s.shut) * s.turn**s.power
    for g in range(len(linear)):
        gain = maximum(s.gains[g] * gate, least)
        filling = maximum(comfort - gain * gain, 0.0) * minimum(left[g].floor, fit.bands[g].mic_power) * speech(g)
        s.dice = (s.dice * 1103515245 + 12345) & 0x7FFFFFFF  # a linear congruential generator
        s.out[g] = gain * linear[g] + sqrt(filling) * s.noise_table[(s.dice >> 8) % NOISE_TABLE]
    return s.out
