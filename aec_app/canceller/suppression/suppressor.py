"""Turns the filter's error into the output, without residual echo.

The gain is a Wiener gain against the estimated residual times a margin. The margin is about 1 while
the near end talks, a little more in its pauses, and very large once it has been quiet for a second.
"""

from typing import NamedTuple

import numpy as np

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, pack, zeros
from filters.kernels.maths import maximum, minimum, smooth, sqrt
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..control.fit import Fit
from ..framing.filterbank import SPEECH_GROUPS, FilterBank, speech
from .residual import Band as Left
from .talk import Talk


class Strength(NamedTuple):
    double_talk_margin: float
    single_talk_margin: float
    comfort: float  # share of the noise's power that is left while the far end talks


STRENGTHS = {
    "off": None,
    "light": Strength(0.8, 60.0, 1.0),
    "moderate": Strength(1.7, 1300.0, 0.03),
    "strong": Strength(4.5, 20000.0, 0.004),
}

PAUSE_MARGIN = 5.4  # in a talker's pauses
NOISE_MARGIN = 1.8  # the noise, against the voice, while the far end talks
HIGH_RELIEF = 1.1  # the margin falls to 1/(1 + this) at 4 kHz, and on to 8 kHz: consonants are faint
RUMBLE_MARGIN = 6.6  # more, below the speech bands
RESIDUAL_TAKEN = 0.74  # share of the residual that is subtracted to estimate the voice in this frame,
VOICE_MEMORY = 0.924  # and the weight of the last frame's output in that estimate
GAIN_RELEASE = 0.8  # in double talk a gain falls no faster than this a hop,
LEAST_GAIN = 0.02  # and no lower than this
BACKGROUND_FALL = 0.88  # memory with which the background is lowered when the far end starts,
BACKGROUND_RISE = 0.003  # and the share a hop by which it returns: slowly, so that it does not pump
NOISE_TABLE = 512  # groups of random phases for comfort noise


class Suppressor(State):
    out: Vector[Number]
    voice_power: Vector[Real]
    gain: Vector[Real]
    noise_table: View[Number]
    suppressing: bool
    double_talk_margin: float
    single_talk_margin: float
    comfort: float
    background: float = 0.0
    dice: int = 0

    @classmethod
    def of(cls, bank: FilterBank, strength: Strength | None) -> "Suppressor":
        noise = zeros(NOISE_TABLE, BANDS.number)
        phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(noise) * WIDTH)
        # Unrelated frames add up in power, where the frames of a signal add up in amplitude.
        pack(noise, np.exp(1j * phases) * np.sqrt(bank.size * bank.hop / np.sum(bank.synthesis**2)))
        return cls(
            out=zeros(bank.groups, BANDS.number), voice_power=zeros(bank.groups, BANDS.real),
            gain=zeros(bank.groups, BANDS.real), noise_table=noise, suppressing=strength is not None,
            **(strength or Strength(0, 0, 0))._asdict(),
        )  # fmt: skip


@helper
def _attenuate(s: Suppressor, linear: View[Number], left: View[Left], fit: Fit, talk: Talk, muted: bool) -> None:
    in_pause = s.double_talk_margin * PAUSE_MARGIN
    margin = (
        s.double_talk_margin * PAUSE_MARGIN ** (1 - talk.near) * (s.single_talk_margin / in_pause) ** (1 - talk.turn)
    )
    noise_margin = s.background * (NOISE_MARGIN + (1 - talk.turn) * margin)
    comfort = s.comfort**s.background * (not muted)
    for g in range(len(linear)):
        band = left[g]
        tilt = 1 / (1 + HIGH_RELIEF * minimum(g / SPEECH_GROUPS, 2.0)) + RUMBLE_MARGIN * (1 - speech(g))
        unwanted = margin * tilt * band.residual + noise_margin * band.floor
        heard = maximum(band.left_power - RESIDUAL_TAKEN * band.residual, 0.0)
        voice = smooth(s.voice_power[g], heard, VOICE_MEMORY) + TINY  # decision-directed
        wiener = voice / (voice + unwanted)
        s.voice_power[g] = wiener * wiener * band.left_power
        s.gain[g] = maximum(wiener, s.gain[g] * GAIN_RELEASE * talk.turn)
        gain = maximum(s.gain[g], LEAST_GAIN * talk.turn)
        filling = maximum(comfort - gain * gain, 0.0) * minimum(band.floor, fit.bands[g].mic_power) * speech(g)
        s.dice = (s.dice * 1103515245 + 12345) % 2**31  # a linear congruential generator
        s.out[g] = gain * linear[g] + sqrt(filling) * s.noise_table[(s.dice >> 8) % NOISE_TABLE]


@helper
def suppress(
    s: Suppressor,
    heard: View[Number],
    linear: View[Number],
    left: View[Left],
    fit: Fit,
    talk: Talk,
    found: bool,
    muted: bool,
) -> View[Number]:
    s.background = smooth(s.background, 1.0, BACKGROUND_FALL) if talk.far else s.background * (1 - BACKGROUND_RISE)
    if s.suppressing and found:
        _attenuate(s, linear, left, fit, talk, muted)
    else:
        for g in range(len(heard)):
            s.out[g] = linear[g] if found else heard[g] * (1 - talk.caution * s.suppressing)
    return s.out
