import os
import signal
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, Phase, settings
from pulse import SoundServer

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C, and so would its children
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile(
    "quick",
    max_examples=20,
    phases=[Phase.generate],
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def app(tmp_path):
    """Runs the real command in a scratch folder."""

    def run(*arguments, check=True, **keywords):
        command = [sys.executable, "-m", "aec_app", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=280, **keywords)
        assert "Traceback" not in done.stderr, done.stderr
        assert (done.returncode == 0) == check, done.stderr
        done.messages = [line for line in done.stderr.splitlines() if "Compiling" not in line]
        return done

    return run


@pytest.fixture
def refusal(app):
    """Runs a command that must be refused, and returns its one line."""

    def run(*arguments, **keywords):
        (line,) = app(*arguments, check=False, **keywords).messages
        return line

    return run


@pytest.fixture
def server_kind():
    return "pulseaudio"


@pytest.fixture
def server(server_kind, monkeypatch):
    with SoundServer(server_kind) as running:
        for name, value in running.environment.items():
            monkeypatch.setenv(name, value)
        yield running
