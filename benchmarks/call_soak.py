"""A long call on both sound servers at once, with one core busy. A listener comes and goes, and the servers restart.

python -m benchmarks.call_soak [MINUTES] [pulseaudio | pipewire]
"""

import contextlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import soundfile

from aec_app import signals
from aec_app.audio.server import SOURCE
from aec_app.session.messages import Controls, Ended, LiveSpec, Update
from aec_app.session.worker import Worker
from tests.pulse import KINDS, SoundServer

from .common import heading, row

LISTENING_S = 45  # and as long away
CANCELLING_DB = 20
POLL_S = 0.1


class Soak:
    """The microphone is the loudspeaker's own monitor, so that nothing but the call can lose sound."""

    def __init__(self, server: SoundServer, worker: Worker, far_end: Path) -> None:
        self._server, self._worker, self._far_end = server, worker, far_end
        self._player = self._listener = None
        self.samples: list[tuple[float, float, float, float, int]] = []

    def step(self, listening: bool) -> None:
        time.sleep(POLL_S)
        if not self._player or self._player.poll() is not None:
            self._player = self._server.play(self._far_end)
        if listening != bool(self._listener and self._listener.poll() is None):
            if listening:
                self._listener = self._server.client(
                    "parec", "-d", SOURCE, "--latency-msec=20", stdout=subprocess.DEVNULL
                )
            else:
                self._listener.terminate()
        for message in self._worker.receive()[-1:]:
            if isinstance(message, Ended):
                raise SystemExit(message.failure)
            if isinstance(message, Update):
                memory_mb = psutil.Process(self._worker.pid).memory_info().rss / 1e6
                self.samples.append(
                    (time.monotonic(), memory_mb, message.latency_ms, message.erle_db, message.dropouts)
                )

    def run(self, seconds: float) -> None:
        started = time.monotonic()
        while (elapsed := time.monotonic() - started) < seconds:
            self.step(listening=bool(elapsed // LISTENING_S % 2))


def soak(kind: str, minutes: float, far_end: Path) -> None:
    with SoundServer(kind) as server:
        os.environ.update(server.environment)
        call = "call", "call", LiveSpec(), Controls(({"algorithm": "es-rls"},)), None, False
        with contextlib.closing(Worker(*call)) as worker:
            running = Soak(server, worker, far_end)
            while not running.samples:
                running.step(listening=False)
            running.run(30 * minutes)
            server.kill()
            time.sleep(1)
            worker.receive()
            restarted = time.monotonic()
            server.start()
            running.run(30 * minutes)
    times, memory, delay, erle, dropouts = np.array(running.samples).T
    first, last = (times > times[0] + 20) & (times < times[0] + 80), times > times[-1] - 60
    resumed = times[(times > restarted) & (erle > CANCELLING_DB)][3] - restarted  # one update may be from before
    row(
        kind, f"{minutes:g}",
        *(f"{np.median(each[first]):.0f}, {np.median(each[last]):.0f}" for each in (memory, delay)),
        f"{resumed:.1f}", f"{dropouts[-1]:.0f}", f"{100 * np.mean(erle > CANCELLING_DB):.1f}",
    )  # fmt: skip
    if dropouts[-1]:
        print(
            kind, "dropped out at second", *(times[1:][np.diff(dropouts) > 0] - times[0]).astype(int), file=sys.stderr
        )


def main(minutes: float, kinds: tuple[str, ...]) -> None:
    busy = subprocess.Popen([sys.executable, "-c", "while True: pass"])
    heading(
        "server", "minutes", "memory (MB): start, end", "delay (ms): start, end", "resumes after (s)", "dropouts",
        f"time above {CANCELLING_DB} dB (%)",
    )  # fmt: skip
    try:
        with tempfile.TemporaryDirectory() as folder:
            soundfile.write(far_end := Path(folder, "far.wav"), np.tile(signals.built_in("speech", 16000), 60), 16000)
            with ProcessPoolExecutor(len(kinds), multiprocessing.get_context("spawn")) as pool:
                for running in [pool.submit(soak, kind, minutes, far_end) for kind in kinds]:
                    running.result()
    finally:
        busy.kill()


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 30, tuple(sys.argv[2:]) or KINDS)
