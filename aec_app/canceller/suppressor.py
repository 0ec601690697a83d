"""Turns the filter's error into the output: never louder than the microphone, and without residual echo.

The gain is a Wiener gain against the estimated residual times a margin. The margin is about 1 while
the near end talks, a little more in its pauses, and very large once it has been quiet for a second.
"""

from typing import Any, NamedTuple

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.layout import numbers, store_group
from filters.kernels.maths import abs2, clip, conj, maximum, minimum, real, smooth, sqrt, total

from .filterbank import SPEECH_GROUPS

COUNTS = ("dice",)
VALUES = ("suppressing", "double_talk_margin", "single_talk_margin", "comfort", "background")
BAND_POWERS = ("voice_power", "gain")
BAND_SIGNALS = ("linear", "out")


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

LEVEL_PRIOR = 150.0  # evidence, in bands at 0 dB SNR, that half convinces us that the echo's level has moved
LOUDER_ALLOWED = 1.1  # times the microphone's recent power, past which a band fades to the microphone,
LOUDER_FADE = 0.5  # fully at this much more
LOUDER_PEAK = 4.0  # the same for a band in a single frame,
LOUDER_FRAME = 1.5  # and for a whole frame, as when the loudspeaker is switched off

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


@helper
def _level_change(m: Any) -> float:
    """A loudspeaker's limiter changes the echo's level faster than a filter follows. All bands show it."""
    bands, d, reports = numbers(m.bands), numbers(m.d)[0], numbers(m.reports)[0]
    along = weight = bands[0].speech * 0.0
    for g in range(SPEECH_GROUPS):
        band, error = bands[g], reports[g].error
        estimate, trust = d[g] - error, band.speech / (band.error_power + abs2(error) + TINY)
        along, weight = along + trust * real(error * conj(estimate)), weight + trust * abs2(estimate)
    return total(along) / (total(weight) + LEVEL_PRIOR)


@helper
def guard(m: Any) -> None:
    """Where the filter adds more than it removes, take the microphone as it is."""
    s, bands, d, reports = m.state[0], numbers(m.bands), numbers(m.d)[0], numbers(m.reports)[0]
    louder = _level_change(m) * s.controlled
    left = heard = bands[0].speech * 0.0
    for g in range(len(bands)):
        band, error = bands[g], reports[g].error
        error -= louder * (d[g] - error)
        excess = (band.error_power / (band.mic_power + TINY) - LOUDER_ALLOWED) / LOUDER_FADE
        burst = abs2(error) / (band.mic_power + abs2(d[g]) + TINY) - LOUDER_PEAK
        band.linear = smooth(d[g], error, s.controlled * clip(maximum(excess, burst), 0.0, 1.0))
        left, heard = left + abs2(band.linear), heard + abs2(d[g])
    sudden = min(total(left) / (LOUDER_FRAME * total(heard) + TINY * TINY) - 1, 1.0)
    for g in range(len(bands) if s.controlled and sudden > 0 else 0):
        bands[g].linear = smooth(d[g], bands[g].linear, sudden)


@helper
def _attenuate(m: Any) -> None:
    s, bands, table = m.state[0], numbers(m.bands), numbers(m.noise_table)
    in_pause = s.double_talk_margin * PAUSE_MARGIN
    margin = s.double_talk_margin * PAUSE_MARGIN ** (1 - s.near) * (s.single_talk_margin / in_pause) ** (1 - s.turn)
    noise_margin, comfort = (
        s.background * (NOISE_MARGIN + (1 - s.turn) * margin),
        s.comfort**s.background * (not s.muted_hops),
    )
    for g in range(len(bands)):
        band = bands[g]
        tilt = 1 / (1 + HIGH_RELIEF * min(g / SPEECH_GROUPS, 2.0)) + RUMBLE_MARGIN * (1 - band.speech)
        unwanted = margin * tilt * band.residual + noise_margin * band.floor
        heard = maximum(band.left_power - RESIDUAL_TAKEN * band.residual, 0.0)
        voice = smooth(band.voice_power, heard, VOICE_MEMORY) + TINY  # decision-directed
        wiener = voice / (voice + unwanted)
        band.voice_power = wiener * wiener * band.left_power
        band.gain = maximum(wiener, band.gain * GAIN_RELEASE * s.turn)
        gain = maximum(band.gain, LEAST_GAIN * s.turn)
        fill = maximum(comfort - gain * gain, 0.0) * minimum(band.floor, band.mic_power) * band.speech
        s.dice = (s.dice * 1103515245 + 12345) % 2**31  # a linear congruential generator
        band.out = gain * band.linear + sqrt(fill) * table[(s.dice >> 8) % NOISE_TABLE]


@helper
def suppress(m: Any) -> None:
    """Leave in `m.spectrum` what the output differs from the microphone by."""
    s, bands, d = m.state[0], numbers(m.bands), numbers(m.d)[0]
    s.background = smooth(s.background, 1.0, BACKGROUND_FALL) if s.far_hops else s.background * (1 - BACKGROUND_RISE)
    if s.suppressing and s.found:
        _attenuate(m)
    else:
        for g in range(len(bands)):
            bands[g].out = bands[g].linear if s.found else d[g] * (1 - s.caution * s.suppressing)
    for g in range(len(bands)):
        store_group(m.spectrum, g, bands[g].out - d[g])
