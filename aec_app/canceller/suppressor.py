"""Turns the filter's error into the output: never louder than the microphone, and without residual echo."""

from typing import Any, NamedTuple

from filters.control import TINY
from filters.kernels.jit import helper
from filters.kernels.layout import numbers, store_group
from filters.kernels.maths import abs2, clip, maximum, minimum, smooth, sqrt

VALUES = ("suppressing", "double_talk_margin", "single_talk_margin", "comfort", "background", "wet")
BAND_POWERS = ("voice_power",)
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
LOUDER_FADE = 0.5
LOUDER_PEAK = 4.0
VOICE_MEMORY = 0.8  # of the decision-directed estimate of the near end's power
BACKGROUND_FALL = 0.8
BACKGROUND_RISE = 0.005
NOISE_STEP = 397  # a stride through the comfort noise's table
CAUTION_GAIN = 0.03
DT=1.0
ST=1.0
CN=1.0
DT_NOISE=0.1
LEAST_GAIN=0.03


@helper
def guard(m: Any) -> None:
    """Where the filter adds more than it removes, take the microphone as it is."""
    bands, d, reports = numbers(m.bands), numbers(m.d)[0], numbers(m.reports)[0]
    for g in range(len(bands)):
        band, error = bands[g], reports[g].error
        excess = band.error_power / (band.mic_power + TINY) - LOUDER_ALLOWED
        burst = abs2(error) / (band.mic_power + abs2(d[g]) + TINY) - LOUDER_PEAK
        band.linear = smooth(d[g], error, clip(maximum(excess / LOUDER_FADE, burst), 0.0, 1.0))


@helper
def suppress(m: Any) -> None:
    """Leave in `m.spectrum` what the output differs from the microphone by."""
    s, bands, d = m.state[0], numbers(m.bands), numbers(m.d)[0]
    noise = numbers(m.noise_table)[s.frames * NOISE_STEP % (len(m.noise_table) - len(bands)) :]
    s.background = smooth(s.background, 1.0, BACKGROUND_FALL) if s.far_hops else s.background * (1 - BACKGROUND_RISE)
    alone = (1 - s.near) * s.background
    margin = DT * s.double_talk_margin * (ST * s.single_talk_margin / (DT * s.double_talk_margin + TINY)) ** (1 - s.near)
    comfort = (CN * s.comfort) ** s.background
    for g in range(len(bands)):
        band = bands[g]
        out = band.linear
        if s.suppressing and s.caution:
            out *= CAUTION_GAIN
        elif s.suppressing and s.found:
            unwanted = margin * (band.residual + alone * band.floor) + DT_NOISE * s.background * band.floor
            voice = smooth(band.voice_power, maximum(band.left_power - band.residual, 0.0), VOICE_MEMORY)
            gain = maximum((voice + TINY) / (voice + unwanted + TINY), LEAST_GAIN * s.near)
            band.voice_power = gain * gain * band.left_power
            fill = maximum(comfort - gain * gain, 0.0) * minimum(band.floor, band.mic_power)
            out = gain * out + sqrt(fill) * noise[g]
        band.out = out
        store_group(m.spectrum, g, (out - d[g]) * s.wet)
