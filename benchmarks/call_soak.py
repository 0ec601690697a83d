"""A long call on each sound server in turn. A listener comes and goes, and the server restarts.

python -m benchmarks.call_soak [MINUTES] [pulseaudio | pipewire]
"""

import contextlib
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import soundfile

from aec_app import signals
from aec_app.devices.sound_server import SOURCE
from aec_app.workers.messages import Controls, Ended, LiveSpec, Update
from aec_app.workers.worker import Worker
from tests.pulse import KINDS, SoundServer

from .call_listener import Listener
from .common import heading, row

LISTENING_S, AWAY_S = 20, 10
SHORTEST_MINUTES = 2 * (LISTENING_S + AWAY_S) / 60
CANCELLING_DB = 20
POLL_S = 0.1


class Soak:
    """The microphone is the loudspeaker's own monitor, so that nothing but the call and the server can lose sound."""

    def __init__(self, server: SoundServer, worker: Worker, far_end: Path) -> None:
        self._server, self._worker, self._far_end = server, worker, far_end
        self.samples: list[tuple[float, float, float, float, int]] = []
        self.heard: list[
            list[tuple[int, float, float, float]]
        ] = []  # in each turn: from our microphone, and from the bare one

    def step(self) -> None:
        time.sleep(POLL_S)
        for message in self._worker.receive()[-1:]:
            if isinstance(message, Ended):
                raise SystemExit(message.failure)
            if isinstance(message, Update):
                memory_mb = psutil.Process(self._worker.pid).memory_info().rss / 1e6
                self.samples.append(
                    (time.monotonic(), memory_mb, message.latency_ms, message.erle_db, message.dropouts)
                )

    def _wait(self, until: float) -> None:
        while time.monotonic() < until:
            self.step()

    def run(self, seconds: float) -> None:
        self._server.play(self._far_end)
        started = time.monotonic()
        for turn in range(int(seconds // (LISTENING_S + AWAY_S))):
            listeners = (
                Listener(self._server, SOURCE, 20),
                Listener(self._server, "room.monitor", 50),  # less would shorten the devices' blocks
            )
            self._wait(time.monotonic() + LISTENING_S)
            self.heard.append([listener.leave() for listener in listeners])
            self._wait(started + (turn + 1) * (LISTENING_S + AWAY_S))
        self._wait(started + seconds)


def soak(kind: str, minutes: float, far_end: Path) -> None:
    with SoundServer(kind) as server:
        os.environ.update(server.environment)
        call = "call.job", "call", LiveSpec(), Controls(({"algorithm": "es-rls"},)), None, False
        with contextlib.closing(Worker(*call)) as worker:
            running = Soak(server, worker, far_end)
            while not server.pactl("list", "short", "sources").count(SOURCE):
                running.step()
            running.run(30 * minutes)
            server.kill()
            time.sleep(1)
            worker.receive()
            restarted = time.monotonic()
            server.start()
            while not server.pactl("list", "short", "sources").count(SOURCE):
                running.step()
            running.run(30 * minutes)
    times, memory, delay, erle, dropouts = np.array(running.samples).T
    first, last = (times > times[0] + 20) & (times < times[0] + 80), times > times[-1] - 60
    resumed = times[(times > restarted) & (erle > CANCELLING_DB)][3] - restarted  # one update may be from before
    gaps, lateness_s, first_powers, waited_s = np.array(running.heard).T
    first_db = 10 * np.log10(first_powers[1] / first_powers[0])
    row(
        kind, f"{minutes:g}",
        *(f"{np.median(each[first]):.0f}, {np.median(each[last]):.0f}" for each in (memory, delay)),
        f"{resumed:.1f}", f"{dropouts[-1]:.0f}", "{:.0f}, {:.0f}".format(*gaps.sum(axis=1)),
        "{:.0f}, {:.0f}".format(*1000 * lateness_s.max(axis=1)),
        f"{first_db[0]:.0f}, {first_db[1:].min():.0f}",
        f"{1000 * waited_s[0].reshape(2, -1)[:, 1:].max():.0f}",  # a server's first one waits for the far end too
    )  # fmt: skip
    if dropouts[-1]:
        print(
            kind, "dropped out at second", *(times[1:][np.diff(dropouts) > 0] - times[0]).astype(int), file=sys.stderr
        )


def main(minutes: float, kinds: tuple[str, ...]) -> None:
    if minutes < SHORTEST_MINUTES:
        raise SystemExit(f"a listener needs {SHORTEST_MINUTES:g} minutes to come and go on each side of the restart")
    heading(
        "server", "minutes", "memory (MB): start, end", "delay (ms): start, end", "resumes after (s)", "dropouts",
        "gaps heard: ours, bare microphone", "latest block (ms): ours, bare",
        "removed in a listener's first second (dB): the first one, the worst other", "longest waking (ms)",
    )  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        speech = np.resize(signals.built_in("speech", 16000), round((30 * minutes + 10) * 16000))
        floor = np.random.default_rng(0).normal(0, 1e-4, len(speech))  # so that a pause is no gap
        soundfile.write(far_end := Path(folder, "far.wav"), speech + floor, 16000)
        for kind in kinds:
            soak(kind, minutes, far_end)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 30, tuple(sys.argv[2:]) or KINDS)
