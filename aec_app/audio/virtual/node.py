"""On PipeWire: a source that starts its listeners' cycle whenever a block is ready, so that it needs no margin.

A listener that is tied to a sound card, such as a loopback, brings that card's clock. Then a margin is kept.
"""

import math
import os
import time
from pathlib import Path

import numpy as np

from ...errors import Refusal
from ..bridge import Outlet
from ..libpipewire import Stream
from ..margin import AVERAGE_S
from ..server import CLIENT, DESCRIPTION, QUANTUM, RATE, SOURCE, Server
from .base import FIRST_MARGIN_S, PATIENCE_S, VirtualMicrophone

APPEARING_S, LOOK_S = 3.0, 0.02
PROPERTIES = {
    "application.name": CLIENT,
    "media.class": "Audio/Source",
    "node.name": SOURCE,
    "node.description": DESCRIPTION,
    "node.virtual": "true",
    "node.force-quantum": str(QUANTUM),  # a shorter cycle costs CPU, and loses sound on another's clock
    "priority.driver": "0",  # a loudspeaker must never wait for us, since we wait for its monitor
}


def _socket() -> str:
    """Of the PipeWire behind the PulseAudio socket in use."""
    named = os.environ.get("PULSE_SERVER", "").removeprefix("unix:")
    return str(Path(named).parent.with_name("pipewire-0")) if Path(named).parent.name else "pipewire-0"


class _Driver:
    """Runs one cycle at a time, so that a backlog reaches the listeners late but whole."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._waiting = stream, np.zeros(0, np.float32)
        self._running_since, self._is_stuck = math.inf, False
        self.dropouts, self.backlog_s = 0, 0.0

    def write(self, samples: np.ndarray) -> None:
        self._waiting = np.append(self._waiting, np.clip(samples, -1, 1))
        if time.monotonic() > self._running_since + PATIENCE_S:  # a listener hangs, and the others must not
            self.dropouts += not self._is_stuck
            self._waiting, self._is_stuck = self._waiting[-2 * (self._stream.wanted or QUANTUM) :], True
        if self._is_stuck or self._running_since == math.inf:
            self._run()
        self.backlog_s += (len(self._waiting) / RATE - self.backlog_s) * min(len(samples) / RATE / AVERAGE_S, 1)

    def note_done(self) -> None:
        self._running_since, self._is_stuck = math.inf, False
        self._run()

    def _run(self) -> None:
        stream, frames = self._stream, self._stream.wanted or QUANTUM
        if stream.queued > (frames if self._is_stuck else 0):  # left from before. Its cycles report no end
            stream.run_cycle()
        elif len(self._waiting) >= frames:
            self._waiting = self._waiting[stream.queue(self._waiting[:frames]) :]
            self._running_since = min(self._running_since, time.monotonic())
            stream.run_cycle()


class _Follower:
    """A queue for an `Outlet`."""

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
        while frames := self._stream.queue(samples[:QUANTUM]):
            samples = samples[frames:]


class NodeMicrophone(VirtualMicrophone):
    def __init__(self, server: Server) -> None:
        super().__init__()
        self._feed: _Driver | _Follower | None = None
        self._outlet, self._earlier_dropouts = Outlet(RATE, FIRST_MARGIN_S), 0
        self._stream = Stream(_socket(), PROPERTIES, RATE, self._end_feed, self._note_done)
        self._stream.start()
        try:
            deadline = time.monotonic() + APPEARING_S
            while not server.has_microphone():
                if time.monotonic() > deadline:
                    raise Refusal("the sound server does not list our source")
                time.sleep(LOOK_S)
        except BaseException:
            self.close()
            raise

    @property
    def dropouts(self) -> int:
        feed = self._feed
        return (
            self._earlier_dropouts + self._outlet.margin.dropouts + (feed.dropouts if isinstance(feed, _Driver) else 0)
        )

    @property
    def backlog_s(self) -> float:
        feed = self._feed
        return feed.backlog_s if isinstance(feed, _Driver) else self._outlet.margin.usual_s if feed else 0.0

    def _end_feed(self) -> None:
        feed, self._feed = self._feed, None
        self._earlier_dropouts += feed.dropouts if isinstance(feed, _Driver) else 0

    def _note_done(self) -> None:
        if isinstance(self._feed, _Driver):
            self._feed.note_done()

    def _write(self, samples: np.ndarray) -> None:
        with (stream := self._stream).locked():
            if not stream.is_heard:
                return
            if not isinstance(self._feed, kind := _Driver if stream.is_driving else _Follower):
                self._end_feed()
                self._feed = kind(stream)
            if isinstance(self._feed, _Driver):
                self._feed.write(samples)
            elif self._feed:
                self._outlet.write(samples, self._feed)

    def _release(self) -> None:
        self._stream.close()
