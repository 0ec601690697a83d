"""Brings the reference to the microphone's rate as it streams.

soxr holds sound back for up to 36 ms, which would make the reference later than its echo. This filter has
minimum phase and looks at no future sample. What it does to the phase, the adaptive filters learn with the room.
"""

from functools import cache

import numpy as np

from filters.kernels.jit import kernel
from filters.kernels.maths import single
from filters.kernels.vectors import Vector, View

PHASES = 64
CYCLES = 64  # the filter's length, in samples of the lower rate
CUTOFF = 0.96  # of the lower rate's band
KAISER_BETA = 7.0


@cache
def _table(from_rate: int, to_rate: int) -> np.ndarray:
    """Shaped (PHASES + 1, taps), oldest sample first."""
    share = min(to_rate / from_rate, 1.0)
    taps = round(CYCLES / share)
    time = np.arange(taps * PHASES + 1) / PHASES - taps / 2
    linear, size = (
        np.sinc(CUTOFF * share * time) * np.kaiser(len(time), KAISER_BETA),
        1 << (16 * len(time)).bit_length(),
    )
    gains = abs(np.fft.rfft(linear, size))
    cepstrum = np.fft.irfft(np.log(gains / gains[0] + 1e-7))
    folded = np.concatenate([cepstrum[:1], 2 * cepstrum[1 : size // 2]])
    response = PHASES * np.fft.irfft(np.exp(np.fft.rfft(folded, size)))
    return np.array([response[phase::PHASES][:taps][::-1] for phase in range(PHASES + 1)], np.float32)


def _interpolate(
    samples: View[View[float]], table: View[View[float]], owed: int, step: int, rate: int, out: View[Vector[float]]
) -> None:
    """Each output moves on by step/rate samples, from owed/rate."""
    taps = len(table[0])
    for channel in range(len(out)):
        for n in range(len(out[channel])):
            place = owed + n * step
            phase = place % rate * PHASES
            before, after, recent = table[phase // rate], table[phase // rate + 1], samples[channel][place // rate :]
            first = second = single(0.0)
            for tap in range(taps):
                first, second = first + recent[tap] * before[tap], second + recent[tap] * after[tap]
            out[channel][n] = first + (second - first) * (phase % rate / rate)


class Resampler:
    def __init__(self, from_rate: int, to_rate: int, channels: int) -> None:
        self._rates, self._owed = (from_rate, to_rate), 0
        self._past = np.zeros((channels, len(_table(from_rate, to_rate)[0])), np.float32)
        self.convert(self._past[:, :0], 0)  # compiles

    def needed(self, frames: int) -> int:
        """How many frames the next `convert` takes to give so many."""
        return (self._owed + frames * self._rates[0]) // self._rates[1]

    def convert(self, block: np.ndarray, frames: int) -> np.ndarray:
        samples, out = np.concatenate([self._past, block], axis=1), np.empty((len(block), frames), np.float32)
        arguments = samples, _table(*self._rates), self._owed, *self._rates, out
        kernel(_interpolate, *arguments)(*arguments)
        self._past, self._owed = samples[:, block.shape[1] :], (self._owed + frames * self._rates[0]) % self._rates[1]
        return out
