"""`aec-app call` on both sound servers, as docs/calls.md has it."""

import contextlib
import json
import os
import queue
import re
import shlex
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import soundfile
from pulse import KINDS, SoundServer
from sounds import RATE, kept_share, speech, talker

from aec_app.audio.bridge import Outlet
from aec_app.audio.libpulse import Client
from aec_app.audio.server import Server
from aec_app.session.server_call import ServerCall

pytestmark = pytest.mark.realtime
MANUAL = (Path(__file__).parents[2] / "docs" / "calls.md").read_text()
RECIPE = re.search(r"^    (aec-app .*)$", MANUAL, re.MULTILINE)[1]
CHOICE = re.search(r"choose \*(.*?)\*", MANUAL)[1]
SOURCE = "aec_app_microphone"
needs_priority = pytest.mark.skipif(
    subprocess.getstatusoutput("test $(nproc) -gt 1 && chrt --rr 1 true")[0] != 0,
    reason="real-time priority is not allowed",
)


@pytest.fixture(params=KINDS)
def server(request, monkeypatch):
    with SoundServer(request.param) as running:
        for name, value in running.environment.items():
            monkeypatch.setenv(name, value)
        yield running


class Call:
    def __init__(self, *flags):
        command = [Path(sys.executable).with_name("aec-app"), *shlex.split(RECIPE)[1:], *flags]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self._lines = queue.SimpleQueue()
        threading.Thread(target=lambda: [*map(self._lines.put, self.process.stderr)], daemon=True).start()

    def says(self, words, within=120):
        deadline = time.monotonic() + within
        while words not in (line := self._lines.get(timeout=max(deadline - time.monotonic(), 0))):
            pass
        return line

    def kill(self):
        if self.process.poll() is None:
            for process in (*psutil.Process(self.process.pid).children(), self.process):
                process.kill()
            self.process.wait()


@pytest.fixture
def call(server, request):
    def start(*flags):
        request.addfinalizer((started := Call(*flags)).kill)
        started.says("Listening")
        return started

    return start


def ours(server):
    return [line for line in server.pactl("list", "short", "modules").splitlines() if "aec_app" in line]


def play(server, tmp_path, samples, sink="room"):
    soundfile.write(path := tmp_path / f"{time.monotonic_ns()}.wav", samples, RATE)
    return server.play(path, sink)


def listen(server, seconds, once_connected=lambda: None):
    """As a call program does."""
    form = "--format=float32le", "--channels=1", f"--rate={RATE}", "--latency-msec=20"
    listener = server.client("parec", f"--device={SOURCE}", *form, stdout=subprocess.PIPE)
    listener.stdout.read(4)
    once_connected()
    heard = np.frombuffer(listener.stdout.read(4 * round(seconds * RATE)), np.float32)
    listener.kill()
    assert len(heard) == round(seconds * RATE)
    return heard


def test_the_recipe_removes_the_echo_and_leaves_nothing_behind(server, call, refusal, tmp_path, monkeypatch):
    monkeypatch.setenv("LANGUAGE", "de")
    call().kill()
    assert len(ours(server)) == 2
    running = call()
    assert len(ours(server)) == 2
    monkeypatch.delenv("LANGUAGE")
    assert f"{SOURCE} (PulseAudio), 1 ch, 48000 Hz: {CHOICE}" in subprocess.getoutput(
        f"{sys.executable} -m aec_app devices"
    )
    play(server, tmp_path, speech(14))
    server.set_default("source", SOURCE)
    assert "already running" in refusal("call")
    listen(server, 1.5)
    assert 0 < listen(server, 2).std() < 0.001  # the far end is at 0.05
    running.process.send_signal(signal.SIGINT)
    assert running.process.wait(30) == 0
    assert not ours(server)


def test_the_voice_passes_once_and_soon_even_when_ours_is_the_default(server, call, tmp_path):
    server.set_default("sink", "other")
    running = call("--json")
    server.set_default("source", SOURCE)
    server.pactl("set-default-sink", "aec_app_cleaned")
    listen(server, 0.5)
    assert server.pactl("get-default-sink") == "other"
    voice = talker(2)
    heard = listen(server, 4.5, lambda: play(server, tmp_path, np.pad(voice, (RATE // 4, 0))))
    assert np.sum(heard**2) == pytest.approx(np.sum(voice**2), rel=0.15)
    assert kept_share(heard, voice) > 0.8
    os.kill(running.process.pid, signal.SIGTERM)
    result = json.loads(running.process.stdout.read())
    assert result["latency_ms"] < 100 + 15 * result["dropouts"]
    assert not ours(server)


def test_it_follows_the_devices_and_outlives_the_server(server, call, tmp_path):
    running = call()
    server.set_default("sink", "other")
    running.says("what The other plays", 5)
    server.set_default("source", "other.monitor")
    running.says("Listening to Monitor of The other", 5)
    server.kill()
    running.says("No sound", 5)
    server.start()
    play(server, tmp_path, speech(8))
    running.says("what The room plays", 5)
    listen(server, 1.5)
    assert 0 < listen(server, 1.5).std() < 0.001


def test_the_sound_goes_on_while_the_server_is_slow_to_list_its_devices(server, monkeypatch):
    source, listed, flowed = ServerCall(None, None), Server.sinks, queue.SimpleQueue()

    def slowly(running):
        goal, deadline = source.rack.mic.written + 4800, time.monotonic() + 10
        while source.rack.mic.written < goal and time.monotonic() < deadline:
            time.sleep(0.01)
        flowed.put(source.rack.mic.written >= goal)
        return listed(running)

    with contextlib.closing(source):
        source.start()
        monkeypatch.setattr(Server, "sinks", slowly)
        server.add_sink("new")
        assert flowed.get(timeout=20)


@pytest.mark.parametrize("server", ["pipewire"], indirect=True)
def test_a_hasty_listener_does_not_shorten_the_servers_cycle(server, call):
    call()
    with Client("test") as client:
        recording, frames, arrivals = client.record("test", SOURCE, 48000, 1, 256 / 48000), 0, []
        while frames < 50 * 1024:
            client.wait()
            for block in recording.blocks():
                frames += len(block)
                arrivals.append(time.monotonic())
    assert np.sum(np.diff(arrivals) > 0.003) < 100  # 50 bursts of four blocks. A busy machine makes fewer, not more


def test_late_sound_gets_no_second_gap_and_sound_that_is_dropped_is_counted(server):
    outlet = Outlet(48000, 0.05)
    with Client("test") as client:
        playback = client.play("test", "other", 48000, 0.02)
        while not client.wait():
            pass
        outlet.write(np.ones((480, 1)), playback)
        before = playback.underflows
        while playback.underflows == before or playback.queued_s > 0.02:
            client.wait()
        outlet.write(np.ones((14400, 1)), playback)
        assert outlet.margin.dropouts == 1
        assert 0.29 < playback.queued_s < 0.325
        outlet.write(np.ones((4800, 1)), playback)
        assert outlet.margin.dropouts == 2
        assert playback.queued_s < 0.325


@needs_priority
def test_only_the_audio_thread_has_priority(server, call):
    (worker,) = psutil.Process(call().process.pid).children()
    policies = [os.sched_getscheduler(thread.id) & ~os.SCHED_RESET_ON_FORK for thread in worker.threads()]
    assert policies.count(os.SCHED_RR) == 1
    assert worker.rlimit(psutil.RLIMIT_RTTIME)[1] == 200_000  # or RealtimeKit refuses


WORK = """
import hashlib, os, threading, time
from aec_app.audio.priority import Priority

def work():
    priority.claim()
    for between_blocks in (priority.rest, lambda: None):
        until = time.thread_time() + 0.3
        while time.thread_time() < until:
            hashlib.sha256(bytes(1_000_000))  # without the GIL, as a kernel runs
            between_blocks()
        print(os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK)

priority = Priority()
(thread := threading.Thread(target=work)).start()
while thread.is_alive():
    thread.join(0.01)
"""


@needs_priority
def test_a_thread_that_never_rests_loses_its_priority_and_not_its_life():
    said = subprocess.check_output([sys.executable, "-c", WORK], timeout=60)
    assert [*map(int, said.split())] == [os.SCHED_RR, os.SCHED_OTHER]


def test_a_named_microphone_is_waited_for(server, call, refusal):
    assert "choose from" in refusal("call", "--input", "projector")
    running = call("--input", "other")
    server.pactl("unload-module", server.modules["other"])
    running.says("No sound", 5)
    assert len(ours(server)) == 2  # or the call program would turn to another microphone
    server.add_sink("other")
    running.says("Listening to Monitor of The other", 5)


def test_without_a_server_it_says_so(refusal, monkeypatch, tmp_path):
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/none")
    assert "no sound server is running" in refusal("call")
