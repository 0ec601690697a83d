"""Listens to a source as a call program does, and notices what the sound server tells nobody."""

import threading
import time

import numpy as np

from aec_app.devices.sound_server import RATE
from tests.pulse import SoundServer

GAP_S, SKIP_S = 0.001, 0.005
EDGE_S = 2.0  # at each end, where too few arrivals show how prompt the source can be


class Listener:
    def __init__(self, server: SoundServer, source: str, latency_ms: int) -> None:
        self._started, self._process = time.monotonic(), server.listen(source, RATE, latency_ms)
        self._heard, self._arrivals = bytearray(), []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        while data := self._process.stdout.read1(2**20):
            self._heard += data
            self._arrivals.append((time.monotonic(), len(self._heard) / 4 / RATE))

    def leave(self) -> tuple[int, float, float, float]:
        """The gaps (zeros or skips), the latest block's lateness, the first second's power, and the wait for sound."""
        self._process.terminate()
        self._process.wait()
        self._reader.join()
        if len(self._heard) < 4 * 3 * EDGE_S * RATE:
            raise SystemExit("a listener heard almost nothing")
        heard = np.frombuffer(self._heard, np.float32, len(self._heard) // 4)
        silent_s = np.argmax(heard != 0) / RATE
        heard = np.trim_zeros(heard, "f")  # a call that wakes begins with silence
        edges = np.flatnonzero(np.diff(heard == 0, prepend=False, append=False))
        times, heard_s = np.array(self._arrivals).T
        behind = times - heard_s
        for_good = np.minimum.accumulate(behind[::-1])[::-1]  # late sound catches up, and skipped sound never does
        inner = (times > times[0] + EDGE_S) & (times < times[-1] - EDGE_S)
        gaps = np.sum(edges[1::2] - edges[::2] >= GAP_S * RATE) + np.sum(np.diff(for_good[inner]) > SKIP_S)
        waits = times[1:] - heard_s[:-1] - for_good[:-1]  # of each block's first frame
        waited_s = times[heard_s > silent_s][0] - self._started
        return int(gaps), float(waits[inner[1:]].max()), float(np.mean(heard[:RATE] ** 2)), float(waited_s)
