"""Runs `aec-app` in a process of its own that is forked from a warm one, which saves each run a second of imports."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

PATIENCE_S = 280
READ_AT_START = ("PYTHONPATH", "NUMBA_DISABLE_JIT", "HOME")
USUAL = [os.environ.get(name) for name in READ_AT_START]
forks = multiprocessing.get_context("forkserver")
forks.set_forkserver_preload(
    ["aec_app.cli", "aec_app.canceller.whole", "aec_app.reports.figures", "av", "soundfile", "pytest"]
)


def _main(arguments, folder, environment, printed):
    from aec_app.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number in (1, 2):
        os.dup2(os.open(Path(printed, str(number)), os.O_WRONLY), number)
    multiprocessing.set_start_method("fork", force=True)
    sys.argv = ["aec-app", *arguments]
    main()


def run(arguments, folder, **keywords):
    """As `subprocess.run`, which serves where the start itself matters."""
    if keywords or [os.environ.get(name) for name in READ_AT_START] != USUAL:
        command = [sys.executable, "-m", "aec_app", *arguments]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE_S, **keywords)
    with tempfile.TemporaryDirectory() as printed:
        for path in (paths := [Path(printed, name) for name in "12"]):
            path.touch()
        (process := forks.Process(target=_main, args=(arguments, folder, dict(os.environ), printed))).start()
        process.join(PATIENCE_S)
        process.kill()
        assert process.exitcode is not None, f"{arguments} did not end"
        return subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text() for path in paths))
