"""A virtual microphone that delivers only when it is written to."""

import threading
import time
from abc import abstractmethod

import numpy as np

from ...devices.sound_server import RATE
from .base import VirtualMicrophone

PATIENCE_S = 0.25  # for the server to take what it was given
LOWEST, HIGHEST = (np.array(limit, "<f4") for limit in (-1, 1))


def as_bytes(samples: np.ndarray) -> bytes:
    """Clipped. NumPy's own `clip` takes several times as long on a block."""
    return np.minimum(np.maximum(samples, LOWEST), HIGHEST).astype("<f4", copy=False).tobytes()


def silence(frames: int) -> np.ndarray:
    return np.zeros((frames, 1), np.float32)


class ClocklessMicrophone(VirtualMicrophone):
    """It fills a pause with silence, since a call program gives up a microphone that delivers nothing."""

    def __init__(self) -> None:
        self._lock, self._is_open = threading.Lock(), True
        self._silent_since: float | None = time.monotonic()

    @abstractmethod
    def _write(self, samples: np.ndarray) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...

    def _resuming(self, samples: np.ndarray) -> np.ndarray:
        """What to write for the first block after a pause."""
        return samples

    def send(self, samples: np.ndarray) -> None:
        with self._lock:
            resumes, self._silent_since = self._silent_since is not None, None
            if self._is_open:
                self._write(self._resuming(samples) if resumes else samples)

    def pause(self) -> None:
        with self._lock:
            self._silent_since = self._silent_since or time.monotonic()

    def keep_alive(self, is_awaited: bool) -> None:
        if self._silent_since is None:  # without the lock, which would make the sender wait for this thread
            return
        with self._lock:
            if self._is_open and self._silent_since is not None:
                before, self._silent_since = self._silent_since, time.monotonic()
                owed_s = min(self._silent_since - before, PATIENCE_S) if is_awaited else 0
                self._write(silence(round(owed_s * RATE)))

    def close(self) -> None:
        with self._lock:
            if self._is_open:
                self._is_open = False
                self._release()
