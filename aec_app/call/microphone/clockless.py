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


class ClocklessMicrophone(VirtualMicrophone):
    """It fills a pause with silence, since a call program gives up a microphone that delivers nothing."""

    def __init__(self) -> None:
        self._lock, self._is_open = threading.Lock(), True
        self._silent_since: float | None = time.monotonic()

    @abstractmethod
    def _write(self, samples: np.ndarray) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...

    def send(self, samples: np.ndarray) -> None:
        with self._lock:
            self._silent_since = None
            if self._is_open:
                self._write(samples)

    def pause(self) -> None:
        with self._lock:
            self._silent_since = self._silent_since or time.monotonic()

    def keep_alive(self) -> None:
        if self._silent_since is None:  # without the lock, which would make the sender wait for this thread
            return
        with self._lock:
            if self._is_open and self._silent_since is not None:
                before, self._silent_since = self._silent_since, time.monotonic()
                self._write(np.zeros((round(min(self._silent_since - before, PATIENCE_S) * RATE), 1), np.float32))

    def close(self) -> None:
        with self._lock:
            if self._is_open:
                self._is_open = False
                self._release()
