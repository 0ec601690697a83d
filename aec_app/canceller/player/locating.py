"""Where in some speech the microphone's last moment lies. The learned path tells how each part would sound."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..alignment.offset import whitened

RATE = 8000  # about
PATH_S = 0.13  # of the room's response, which is enough to recognise its echo
MOMENT = 128  # points
LEAST_ENERGY = 0.3  # share of the microphone's, whitened, so that silence matches nothing


class Place(NamedTuple):
    position: float  # of the frame that has just come under the filters' first tap
    likeness: float  # of the whitened sounds, up to 1
    left: float  # share of the microphone that the echo from there would leave
    loudest: float  # the most power that the echo of any of this speech has, over a moment


def _thinned(spectrum: np.ndarray, size: int, step: int) -> np.ndarray:
    return fft.irfft(spectrum[: size // step // 2 + 1], size // step) / step


class Locator:
    def __init__(self, rate: int, path: np.ndarray | None, origin: int = 0) -> None:
        """`path` is shaped (channels, samples), with its lag 0 at `origin`. Without one, the speech is sought."""
        self._step, self._origin = max(rate // RATE, 1), origin
        self._path = np.ones((1, 1), np.float32) if path is None else path[:, : origin + round(PATH_S * rate)]
        self.past = -(-self._path.shape[1] // self._step) * self._step  # frames whose echo lasts into the present

    def _size(self, frames: int) -> int:
        return fft.next_fast_len(-(-frames // (2 * self._step)), real=True) * 2 * self._step

    def hear(self, mic: np.ndarray) -> None:
        size = self._size(len(mic) + 16 * self._step)
        self._heard = _thinned(fft.rfft(mic, size), size, self._step)[: len(mic) // self._step]
        self._white, self.power = whitened(self._heard), float(np.mean(self._heard[-MOMENT:] ** 2))

    def best(self, speech: np.ndarray, start: int) -> Place:
        """In speech that begins at the position `start`."""
        size, length = self._size(speech.shape[1] + self.past), len(self._heard)
        spectrum = (fft.rfft(speech, size) * fft.rfft(self._path.astype(np.float32), size)).sum(axis=0)
        echo = _thinned(spectrum, size, self._step)[self.past // self._step : speech.shape[1] // self._step]
        if len(echo) < length + 2 or not echo.any():
            return Place(start, 0.0, 1.0, 0.0)
        white, own, size = whitened(echo), float(self._white @ self._white), fft.next_fast_len(len(echo), real=True)
        along = fft.irfft(fft.rfft(white, size) * fft.rfft(self._white, size).conj(), size)[: len(echo) - length + 1]
        sums = np.concatenate([[0], np.cumsum(white**2, dtype=float)])
        likeness = along / np.sqrt(own * np.maximum(sums[length:] - sums[:-length], LEAST_ENERGY * own) + 1e-12)
        likeness = likeness if self._path.size > 1 else abs(likeness)
        index = 1 + int(likeness[1:-1].argmax())
        before, top, after = likeness[index - 1 : index + 2].tolist()
        between = min(max(0.5 * (before - after) / (before + after - 2 * top - 1e-12), -0.5), 0.5)
        left = np.sum((self._heard - echo[index:][:length]) ** 2) / (np.sum(self._heard**2) + 1e-20)
        position = start + self.past + (index + between + length) * self._step - self._origin
        loudest = np.square(echo[: len(echo) // MOMENT * MOMENT]).reshape(-1, MOMENT).mean(axis=1).max()
        return Place(position, top, float(left), float(loudest))
