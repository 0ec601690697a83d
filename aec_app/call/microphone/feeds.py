"""The two ways in which sound enters our PipeWire source. Use them while the stream is locked."""

from typing import Protocol

import numpy as np

from ...clocks.block_times import LONGEST_STEP_S
from ...clocks.margin import AVERAGE_S
from ...devices.sound_server import QUANTUM, RATE
from ..native.c_library import SAMPLE_BYTES
from ..native.libpipewire import Stream
from .base import Margined
from .clockless import PATIENCE_S, as_bytes


class Feed(Protocol):
    @property
    def dropouts(self) -> int: ...

    @property
    def backlog_s(self) -> float: ...

    def begin(self) -> None:
        """For new listeners or a new clock. What still waits is stale."""

    def write(self, samples: np.ndarray) -> None: ...


class Driver:
    """Starts a cycle whenever a block is ready, and one at a time, so that a backlog arrives late but whole."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self.dropouts = stream, 0
        self.begin()

    def begin(self) -> None:
        self._waiting, self.backlog_s = b"", 0.0
        self._running_s: float | None = None
        self._is_stuck = self._has_run = False

    def write(self, samples: np.ndarray) -> None:
        self._waiting += as_bytes(samples)
        if not self._has_run:  # a cycle that starts while a new listener is being linked may never end
            self._running_s = None
        if self._running_s is not None:
            self._running_s += min(len(samples) / RATE, LONGEST_STEP_S)
            if self._running_s > PATIENCE_S:  # a listener hangs, and the others must not
                self.dropouts += not self._is_stuck
                self._waiting, self._is_stuck = self._waiting[-2 * self._wanted_bytes :], True
        if self._is_stuck or self._running_s is None:
            self._run()
        waiting_s = len(self._waiting) / SAMPLE_BYTES / RATE
        self.backlog_s += (waiting_s - self.backlog_s) * min(len(samples) / RATE / AVERAGE_S, 1)

    def lack_after(self, frames: int) -> int:
        """The frames that would still be missing from a whole number of cycles."""
        return -(len(self._waiting) // SAMPLE_BYTES + frames) % (self._wanted_bytes // SAMPLE_BYTES)

    def note_done(self) -> None:
        self._running_s, self._is_stuck, self._has_run = None, False, True
        self._run()

    @property
    def _wanted_bytes(self) -> int:
        return (self._stream.wanted or QUANTUM) * SAMPLE_BYTES

    def _run(self) -> None:
        stream, wanted = self._stream, self._wanted_bytes
        if stream.queued * SAMPLE_BYTES > wanted * self._is_stuck:  # left from before. Its cycles report no end
            stream.run_cycle()
        elif len(self._waiting) >= wanted:
            self._waiting = self._waiting[stream.queue(self._waiting[:wanted]) :]
            self._running_s = self._running_s or 0.0
            stream.run_cycle()


class _Buffers:
    """The stream's, as a queue for an `Outlet`."""

    block_s = QUANTUM / RATE

    def __init__(self, stream: Stream) -> None:
        self._stream, self._dry_writes = stream, 0

    @property
    def queued_s(self) -> float:
        return self._stream.queued / RATE

    @property
    def underflows(self) -> int:
        return self._dry_writes + (self._stream.queued == 0)

    def write(self, samples: np.ndarray) -> None:
        self._dry_writes = self.underflows
        raw = as_bytes(samples)
        while taken := self._stream.queue(raw[: QUANTUM * SAMPLE_BYTES]):
            raw = raw[taken:]


class Follower(Margined):
    """Keeps a margin, for a listener that brings a sound card's clock, as a loopback does."""

    def __init__(self, stream: Stream) -> None:
        super().__init__()
        self._stream = stream
        self.begin()

    def begin(self) -> None:
        self._buffers = _Buffers(self._stream)

    def write(self, samples: np.ndarray) -> None:
        self._outlet.write(samples, self._buffers)
