"""Applies the network's gains, shuts them while it hears no talker, and fills with comfort noise."""

from typing import NamedTuple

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
from ..framing.filterbank import FilterBank, speech
from .residual import Band as Left


class Strength(NamedTuple):
    exponent: float  # on the network's gains
    shut: float  # the gain on top of them while nobody talks
    comfort: float  # share of the noise's power that is left while the far end talks


STRENGTHS = {
    "off": None,
    "light": Strength(0.8, 0.3, 1.0),
    "moderate": Strength(1.0, 0.02, 0.01),
    "strong": Strength(1.3, 0.003, 0.002),
}

LEAST_GAIN = 1e-4
NOISE_GAIN = 0.05  # the least that noise suppression alone goes down to: deeper sounds like a dead line
QUIET, TALKING = 0.2, 0.6  # probabilities of a talker between which the gains open
TURN_RELEASE = 0.97  # a hop
GAIN_RELEASE = 0.5  # a talker's gain falls no faster than this a hop
TOP_GROUPS = 8  # the network's highest bins, whose gain serves those above it
NOISE_TABLE = 512  # groups of random phases for comfort noise


class Suppressor(State):
    out: Vector[Number]
    gains: Vector[Real]
    noise_table: View[Number]
    removes_echo: bool
    removes_noise: bool
    exponent: float
    shut: float
    comfort: float
    quiet: float = QUIET
    talking: float = TALKING
    turn_release: float = TURN_RELEASE
    gain_release: float = GAIN_RELEASE
    talk_floor: float = 0.0
    turn: float = 0.0
    dice: int = 0

    @classmethod
    def of(cls, bank: FilterBank, strength: Strength | None, removes_noise: bool) -> "Suppressor":
        noise = zeros(NOISE_TABLE, BANDS.number)
        phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(noise) * WIDTH)
        # Unrelated frames add up in power, where the frames of a signal add up in amplitude.
        pack(noise, np.exp(1j * phases) * np.sqrt(bank.size * bank.hop / np.sum(bank.synthesis**2)))
        return cls(
            out=zeros(bank.groups, BANDS.number), gains=zeros(bank.groups, BANDS.real), noise_table=noise,
            removes_echo=strength is not None, removes_noise=removes_noise, **(strength or Strength(1, 1, 1))._asdict(),
        )  # fmt: skip


@helper
def follow_turn(s: Suppressor, near: float, unsure: bool) -> float:
    """1 while the near end talks, falling through the pauses between its words. While `unsure`, no turn begins."""
    s.turn = maximum(
        clip((near - s.quiet) / (s.talking - s.quiet), 0.0, s.turn if unsure else 1.0), s.turn * s.turn_release
    )
    return s.turn


@helper
def _top_gain(gains: View[Real], left: View[Left]) -> float:
    kept = whole = nothing()
    for g in range(len(gains) - TOP_GROUPS, len(gains)):
        kept, whole = kept + gains[g] * left[g].left_power, whole + left[g].left_power
    return total(kept) / (total(whole) + TINY)


@helper
def suppress(
    s: Suppressor, linear: View[Number], gains: View[Real], left: View[Left], fit: Fit, exposure: float, muted: bool
) -> View[Number]:
    depth, top = exposure * s.removes_echo, _top_gain(gains, left)
    least = minimum(LEAST_GAIN**depth, NOISE_GAIN if s.removes_noise else 1.0)
    least = maximum(least, s.talk_floor * s.turn)
    gate = s.shut + (1 - s.shut) * s.turn
    comfort = minimum(s.comfort**depth, least * least if s.removes_noise else 1.0) * (not muted)
    for g in range(len(linear)):
        band = left[g]
        if g < len(gains):
            gain = gains[g]
        else:
            gain = minimum(top, 1 - band.residual / (band.residual + fit.error_power[g] + TINY))
        gain = gain + (s.exponent - 1) * (gain - 1) * gain
        s.gains[g] = maximum(gain, s.gains[g] * s.gain_release * s.turn)
        gain = maximum(s.gains[g] * gate, least)
        filling = maximum(comfort - gain * gain, 0.0) * minimum(band.floor, fit.bands[g].mic_power) * speech(g)
        s.dice = (s.dice * 1103515245 + 12345) & 0x7FFFFFFF  # a linear congruential generator
        s.out[g] = gain * linear[g] + sqrt(filling) * s.noise_table[(s.dice >> 8) % NOISE_TABLE]
    return s.out
