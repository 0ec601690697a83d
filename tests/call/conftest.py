import contextlib
import os
import queue
import re
import shlex
import subprocess
import sys
import threading
import time
from itertools import chain
from pathlib import Path

import command
import psutil
import pytest
from pulse import KINDS


@pytest.fixture
def manual():
    return (Path(__file__).parents[2] / "docs" / "calls.md").read_text()


@pytest.fixture(params=KINDS)
def server_kind(request):
    return request.param


class Call:
    def __init__(self, process):
        self.process, self._lines = process, queue.SimpleQueue()
        threading.Thread(target=lambda: [*map(self._lines.put, chain(self.process.stderr, [""]))], daemon=True).start()

    def says(self, words, within=120):
        deadline, said = time.monotonic() + within, ""
        with contextlib.suppress(queue.Empty):
            while words not in (line := self._lines.get(timeout=max(deadline - time.monotonic(), 0))):
                assert line, f"it ended with: {said}"
                said += line
            return line
        raise AssertionError(f"it did not say {words!r}, but: {said}")

    def kill(self):
        if self.process.poll() is None:
            for process in (*psutil.Process(self.process.pid).children(), self.process):
                process.kill()
            self.process.wait()


@pytest.fixture
def call(server, manual, request, tmp_path):
    program, *recipe = shlex.split(re.search(r"^    (aec-app .*)$", manual, re.MULTILINE)[1])

    def start(*flags, as_typed=False):
        typed, piped = [Path(sys.executable).with_name(program), *recipe, *flags], subprocess.PIPE
        if as_typed:
            process = subprocess.Popen(typed, stdout=piped, stderr=piped, text=True)
        else:
            process = command.start(typed[1:], tmp_path)
        request.addfinalizer((started := Call(process)).kill)
        started.says("Listening")
        return started

    return start


@pytest.fixture
def only_the_pulse_socket(server, monkeypatch, tmp_path):
    """As in a container: neither PipeWire's own socket nor PulseAudio's folder is shared."""
    if server.kind == "pulseaudio":
        server.kill()
        server.start(hidden=True)
    (tmp_path / "socket").symlink_to(os.environ["PULSE_SERVER"].removeprefix("unix:"))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/socket")
