"""The parts that have to run on the Windows side."""

import ctypes
import signal
import subprocess
import sys
from pathlib import Path

from aec_app.cli.running import wait_for
from aec_app.files.track_choice import PairSpec


def save() -> None:
    spec = PairSpec(Path("demo/mic.wav"), Path("demo/reference.wav"))
    sys.exit(wait_for("jobs.recording", "save", Path("out.wav"), spec, Path("saved.flac")).failure)


def interrupt() -> None:
    """As the keys do, this signals every process on the console."""
    ctypes.windll.kernel32.FreeConsole()
    ctypes.windll.kernel32.AllocConsole()
    signal.signal(signal.SIGINT, lambda *_: None)
    command = [sys.executable, "-m", "aec_app", "live", "--json"]
    live = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    statuses = (line for line in live.stderr if "ERLE" in line)
    next(statuses), next(statuses)
    ctypes.windll.kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
    print(live.communicate(timeout=30)[0])
    sys.exit(live.returncode)


{"save": save, "interrupt": interrupt}[sys.argv[1]]()
