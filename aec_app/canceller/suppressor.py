"""Turns the filter's error into the output: never louder than the microphone, and without residual echo."""

from typing import Any, NamedTuple

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.layout import numbers, store_group
from filters.kernels.maths import abs2, clip, conj, real, total, maximum, minimum, smooth, sqrt

COUNTS = ("dice",)
VALUES = ("suppressing", "double_talk_margin", "single_talk_margin", "comfort", "background", "wet")
BAND_POWERS = ("voice_power", "gain")
BAND_SIGNALS = ("linear", "out")


class Strength(NamedTuple):
    """Margins multiply the estimated residual. Comfort is the share of the noise left under the far end."""

    double_talk_margin: float
    single_talk_margin: float
    comfort: float


STRENGTHS = {
    "off": None,
    "light": Strength(0.4, 10.0, 1.0),
    "moderate": Strength(1.0, 300.0, 0.05),
    "strong": Strength(3.0, 3000.0, 0.005),
}

LOUDER_ALLOWED = 1.0  # times the microphone's recent power, past which a band fades to the microphone
GAIN_PRIOR = 1e9
LOUDER_FADE = 0.5
LOUDER_PEAK = 4.0
VOICE_MEMORY = 0.8  # of the decision-directed estimate of the near end's power
BACKGROUND_FALL = 0.8
BACKGROUND_RISE = 0.005
NOISE_TABLE = 512  # groups of random phases, drawn from at random
DT_CN=1.0
SUBTRACT=1.0
DT=1.0
PAUSE=5.0
HIGH=0.0
LOW=0.0
GAIN_RELEASE=0.0
ST=1.0
CN=1.0
DT_NOISE=0.1
LEAST_GAIN=0.03


@helper
def guard(m: Any) -> None:
    """Where the filter adds more than it removes, take the microphone as it is."""
    bands, d, reports = numbers(m.bands), numbers(m.d)[0], numbers(m.reports)[0]
    along = weight = bands[0].speech * 0.0
    for g in range(16):
        band, error = bands[g], reports[g].error
        estimate = d[g] - error
        trust = band.speech / (band.error_power + abs2(error) + TINY)
        along, weight = along + trust * real(error * conj(estimate)), weight + trust * abs2(estimate)
    louder = total(along) / (total(weight) + GAIN_PRIOR)
    for g in range(len(bands)):
        band, error = bands[g], reports[g].error
        error -= louder * (d[g] - error)
        excess = band.error_power / (band.mic_power + TINY) - LOUDER_ALLOWED
        burst = abs2(error) / (band.mic_power + abs2(d[g]) + TINY) - LOUDER_PEAK
        band.linear = smooth(d[g], error, clip(maximum(excess / LOUDER_FADE, burst), 0.0, 1.0))


@helper
def suppress(m: Any) -> None:
    """Leave in `m.spectrum` what the output differs from the microphone by."""
    s, bands, d, table = m.state[0], numbers(m.bands), numbers(m.d)[0], numbers(m.noise_table)
    s.background = smooth(s.background, 1.0, BACKGROUND_FALL) if s.far_hops else s.background * (1 - BACKGROUND_RISE)
    double_talk = DT * s.double_talk_margin + TINY
    margin = double_talk * (ST * s.single_talk_margin / double_talk / PAUSE) ** (1 - s.double) * PAUSE ** (1 - s.near)
    noise_margin = s.background * (DT_NOISE + (1 - s.double) * margin)
    comfort = (CN * s.comfort * DT_CN**s.near) ** s.background
    for g in range(len(bands)):
        band = bands[g]
        out = band.linear if s.found else d[g]
        tilt = (1 + HIGH * min(g, 32) / 16) ** -1 + LOW * (1 - band.speech)
        if s.suppressing and s.caution:
            out *= 1 - s.caution
        elif s.suppressing and s.found:
            unwanted = margin * tilt * band.residual + noise_margin * band.floor
            voice = smooth(band.voice_power, maximum(band.left_power - SUBTRACT * band.residual, 0.0), VOICE_MEMORY)
            gain = (voice + TINY) / (voice + unwanted + TINY)
            band.voice_power = gain * gain * band.left_power
            gain = maximum(gain, band.gain * GAIN_RELEASE * s.double)
            band.gain = gain
            gain = maximum(gain, LEAST_GAIN * s.double)
            fill = maximum(comfort - gain * gain, 0.0) * minimum(band.floor, band.mic_power) * band.speech
            s.dice = (s.dice * 1103515245 + 12345) % 2**31
            out = gain * out + sqrt(fill) * table[(s.dice >> 8) % NOISE_TABLE]
        band.out = out
        store_group(m.spectrum, g, (out - d[g]) * s.wet)
