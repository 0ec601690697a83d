"""What every kind of virtual microphone does."""

import threading
import time
from abc import ABC, abstractmethod

import numpy as np

from ..libpulse import Client
from ..server import RATE, Server

FIRST_MARGIN_S = 0.06  # where another clock than the microphone's takes the sound
PATIENCE_S = 0.25  # for the server to take what it was given


class VirtualMicrophone(ABC):
    """One thread sends, and another calls `keep_alive` often."""

    def __init__(self) -> None:
        self._lock, self._is_open = threading.Lock(), True
        self._silent_since: float | None = time.monotonic()

    @property
    @abstractmethod
    def dropouts(self) -> int: ...

    @property
    @abstractmethod
    def backlog_s(self) -> float: ...

    @abstractmethod
    def _write(self, samples: np.ndarray) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...

    def is_on(self, server: Server) -> bool:
        return server.has_microphone()

    def attach(self, client: Client, block_s: float) -> None:  # noqa: B027
        """Before sending, for a kind that needs a stream on the sender's thread."""

    def send(self, samples: np.ndarray) -> None:
        with self._lock:
            self._silent_since = None
            if self._is_open:
                self._write(samples)

    def pause(self) -> None:
        """Nothing will be sent for a while."""
        with self._lock:
            self._silent_since = self._silent_since or time.monotonic()

    def keep_alive(self) -> None:
        """Silence in a pause, since a call program gives up a microphone that delivers nothing."""
        if self._silent_since is None:  # without the lock, which would make the sender wait for this thread
            return
        with self._lock:
            if self._is_open and self._silent_since is not None:
                before, self._silent_since = self._silent_since, time.monotonic()
                self._write(np.zeros((round(min(self._silent_since - before, PATIENCE_S) * RATE), 1), np.float32))

    def close(self) -> None:
        """The server's modules are left to `Server.remove_microphone`."""
        with self._lock:
            if self._is_open:
                self._is_open = False
                self._release()
