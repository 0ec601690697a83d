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
        self._rates, self._owed, self._taps = (from_rate, to_rate), 0, len(_table(from_rate, to_rate)[0])
        self._past, self._ahead = np.zeros((channels, self._taps), np.float32), np.zeros((channels, 0), np.float32)
        self.convert(self._ahead)  # compiles

    def convert(self, block: np.ndarray) -> np.ndarray:
        """All the frames that this block completes."""
        samples, (step, rate) = np.concatenate([self._past, block], axis=1), self._rates
        frames = max(((samples.shape[1] - self._taps + 1) * rate - 1 - self._owed) // step, 0)
        out = np.empty((len(block), frames), np.float32)
        arguments = samples, _table(step, rate), self._owed, step, rate, out
        kernel(_interpolate, *arguments)(*arguments)
        used, self._owed = divmod(self._owed + frames * step, rate)
        self._past = samples[:, used:].copy()
        return out

    def convert_exactly(self, block: np.ndarray, frames: int) -> np.ndarray:
        """A block may be a frame too long or too short. Silence makes up for the second."""
        self._ahead = np.concatenate([self._ahead, self.convert(block)], axis=1)
        while self._ahead.shape[1] < frames:
            self._ahead = np.concatenate([self._ahead, self.convert(np.zeros((len(block), 1), np.float32))], axis=1)
        out, self._ahead = np.split(self._ahead, [frames], axis=1)
        return np.ascontiguousarray(out)
