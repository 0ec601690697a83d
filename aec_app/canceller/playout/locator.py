"""Where in some queued speech the microphone's last moment lies: GCC-PHAT with the echo that each part would give."""

from typing import NamedTuple

import numpy as np

from .. import fft
from ..delay.gcc_phat import BLOCK, correlate, whitened

RATE = 8000  # about
PATH_S = 0.13  # of the room's response, which is enough to recognise its echo
MOMENT = 128  # samples at that rate


class Place(NamedTuple):
    position: float  # of the frame that has just come under the filter's first tap
    strength: float
    error_share: float  # of the microphone that the echo from there would leave
    loudest: float  # the most power that the echo of any of this speech has, over a moment


def _thinned(spectrum: np.ndarray, size: int, step: int) -> np.ndarray:
    return fft.irfft(spectrum[: size // step // 2 + 1], size // step) / step


class Locator:
    def __init__(self, rate: int, path: np.ndarray | None, origin: int = 0) -> None:
        """`path` is shaped (channels, samples), with its lag 0 at `origin`. Without one, the speech is sought."""
        self._rate, self._step, self._origin = rate, max(rate // RATE, 1), origin
        self._path = np.ones((1, 1), np.float32) if path is None else path[:, : origin + round(PATH_S * rate)]
        self.past = -(-self._path.shape[1] // self._step) * self._step  # frames whose echo lasts into the present

    def _size(self, frames: int) -> int:
        return fft.fast_size(-(-frames // (2 * self._step))) * 2 * self._step

    def hear(self, mic: np.ndarray) -> None:
        size = self._size(len(mic) + 16 * self._step)
        self._mic = _thinned(fft.rfft(mic, size), size, self._step)[: len(mic) // self._step]
        self._white, self.power = whitened(self._mic), float(np.mean(self._mic[-MOMENT:] ** 2))

    def best(self, speech: np.ndarray, start: int) -> Place:
        """In speech that begins at the position `start`."""
        size, length, rate = self._size(speech.shape[1] + self.past), len(self._mic), self._rate / self._step
        spectrum = (fft.rfft(speech, size) * fft.rfft(self._path.astype(np.float32), size)).sum(axis=0)
        echo = _thinned(spectrum, size, self._step)[self.past // self._step : speech.shape[1] // self._step]
        if len(echo) < length + max(2 * BLOCK, MOMENT) or not echo.any():
            return Place(start, 0.0, 1.0, 0.0)
        (correlation,) = correlate(self._white[None], whitened(echo), 0, rate)
        peak = correlation.peak(0, (len(echo) - length) / rate, any_sign=self._path.size == 1)
        end = len(echo) - peak.delay_s * rate
        error = self._mic - echo[max(round(end) - length, 0) :][:length]
        loudest = np.square(echo[: len(echo) // MOMENT * MOMENT]).reshape(-1, MOMENT).mean(axis=1).max()
        position, share = (
            start + self.past + end * self._step - self._origin,
            error @ error / (self._mic @ self._mic + 1e-20),
        )
        return Place(position, peak.strength, float(share), float(loudest))
