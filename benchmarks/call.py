"""One simulated room through `aec-app call`, and through the sound server's own canceller."""

import argparse
import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import soxr
from pesq import pesq
from pystoi import stoi

from aec_app.call.native.libpulse import Client
from aec_app.devices.sound_server import SOURCE
from aec_app.simulation.room import Room, RoomSettings
from tests.pulse import KINDS, SoundServer

from .call_rig import RATE, Rig
from .common import heading, row

SETTLING_S, FAR_S, BOTH_S, NEAR_S = 6, 10, 8, 4
FALLING_ASLEEP_S, REST_S = 4, 10
OTHER_SENTENCES_S = 5
Canceller = Callable[[SoundServer], contextlib.AbstractContextManager[tuple[str, str]]]
# Its gain control would change the level that echo is measured by.
WEBRTC = {
    "pulseaudio": "analog_gain_control=0 digital_gain_control=0 extended_filter=1",
    "pipewire": "analog_gain_control=0 digital_gain_control=0",
}


@contextlib.contextmanager
def ours(checkout: Path, server: SoundServer) -> Iterator[tuple[str, str]]:
    command = sys.executable, "-m", "aec_app", "call"
    process = subprocess.Popen(command, cwd=checkout, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    next(line for line in process.stderr if b"Listening" in line or b"At rest" in line)
    yield "other", SOURCE
    process.terminate()
    process.communicate()


@contextlib.contextmanager
def webrtc(server: SoundServer) -> Iterator[tuple[str, str]]:
    devices = "source_master=room.monitor sink_master=other source_name=theirs sink_name=through"
    server.pactl("load-module", "module-echo-cancel", f'{devices} aec_method=webrtc aec_args="{WEBRTC[server.kind]}"')
    yield "through", "theirs"


@contextlib.contextmanager
def nothing(server: SoundServer) -> Iterator[tuple[str, str]]:
    yield "other", "room.monitor"


def conversation(channels: int = 1) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The far end alone, then both, then the near end alone: far end, microphone and talker."""
    room = Room(RoomSettings(delay_ms=10), rate=RATE)
    alone = room.next_block((SETTLING_S + FAR_S) * RATE)
    room.settings = RoomSettings(delay_ms=10, near_talking=True)
    both, near = room.next_block(BOTH_S * RATE), room.next_block(NEAR_S * RATE)
    rest = np.zeros(RATE)
    far = np.concatenate([alone.reference, both.reference, 0 * near.reference, rest])
    mic = np.concatenate([alone.mic, both.mic, near.mic - near.echo, rest])
    if channels == 2:  # the second loudspeaker says other sentences, from another place
        other_room, frames = Room(RoomSettings(delay_ms=10), seed=1, rate=RATE), len(alone.mic) + len(both.mic)
        other_room.next_block(OTHER_SENTENCES_S * RATE)
        right = other_room.next_block(frames)
        far = np.column_stack([far, np.pad(right.reference, (0, len(far) - frames))])
        mic[:frames] += right.echo
    return far, mic, np.concatenate([alone.near, both.near, near.near, rest])


def processes(only_ours: bool) -> list[psutil.Process]:
    return [each for each in psutil.Process().children(recursive=True) if "python" in each.name() or not only_ours]


def cpu_s() -> np.ndarray:
    """Of the servers and the canceller together, and of our own processes."""
    return np.array([sum(sum(each.cpu_times()[:2]) for each in processes(only_ours)) for only_ours in (False, True)])


def at_rest() -> tuple[float, ...]:
    time.sleep(FALLING_ASLEEP_S)
    before = cpu_s()
    time.sleep(REST_S)
    return tuple(100 * (cpu_s() - before) / REST_S)


def measure(rig: Rig, channels: int) -> tuple[float, ...]:
    far, mic, talker = conversation(channels)
    rig.synchronise()
    before = cpu_s()
    rig.play(far, mic)
    load, out = (cpu_s() - before) * RATE / len(far), rig.cleaned.samples
    both, near = (SETTLING_S + FAR_S) * RATE, (SETTLING_S + FAR_S + BOTH_S) * RATE
    # The talker's recording repeats, so look only in the last stretch.
    heard, sent = (take.find(talker[near:][: (NEAR_S - 1) * RATE], NEAR_S + 1) for take in (rig.mic, rig.cleaned))
    out = out[sent - near :]
    alone = slice(SETTLING_S * RATE, both - RATE // 4)
    erle_db = 10 * np.log10(np.sum(mic[alone] ** 2) / np.sum(out[alone].astype(float) ** 2))
    voice, kept = (soxr.resample(each[both:near], RATE, 16000) for each in (talker, out))
    delay_s = rig.cleaned.time_of(sent) - rig.mic.time_of(heard)
    quality = pesq(16000, voice, kept, "wb"), 100 * stoi(voice, kept, 16000)
    return erle_db, *quality, 1000 * delay_s, sum(each.memory_info().rss for each in processes(True)) / 1e6, *100 * load


def run(kind: str, canceller: Canceller, channels: int) -> tuple[float, ...]:
    with SoundServer(kind) as server:
        os.environ.update(server.environment)
        server.pactl("unload-module", server.modules["other"])
        server.add_sink("other", RATE, channels)
        server.set_default("sink", "other")
        server.set_default("source", "room.monitor")
        with canceller(server) as devices:
            with Client("rig") as client:
                at_work = measure(Rig(client, *devices, channels), channels)
            return *at_work, *at_rest()


def main(other: Path | None, starts: int, channels: int) -> None:
    cancellers = {
        "none": nothing,
        "module-echo-cancel": webrtc,
        "aec-app call": partial(ours, Path(__file__).parents[1]),
    }
    cancellers |= {"the other checkout": partial(ours, other)} if other else {}
    heading(
        "server", "canceller", "echo removed (dB)", "PESQ", "STOI (%)", "delay (ms)", "our memory (MB)",
        "CPU at work: all, ours", "CPU at rest: all, ours", "echo removed in each run",
    )  # fmt: skip
    for kind in KINDS:
        for name, canceller in cancellers.items():
            runs = np.array([run(kind, canceller, channels) for _ in range(1 if canceller is nothing else starts)])
            cells = "{:.1f} | {:.2f} | {:.0f} | {:.0f} | {:.0f} | {:.1f}, {:.1f} | {:.1f}, {:.1f}"
            row(kind, name, cells.format(*np.median(runs, axis=0)), ", ".join(f"{db:.0f}" for db in runs[:, 0]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, nargs="?", help="another checkout, to compare with")
    parser.add_argument("--starts", type=int, default=3, help="each leaves the streams at other offsets")
    parser.add_argument("--channels", type=int, choices=(1, 2), default=1, help="of the loudspeaker")
    main(**vars(parser.parse_args()))
