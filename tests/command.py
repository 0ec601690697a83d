"""Runs `aec-app`, or a worker, in a process of its own that is forked from a warm one. That saves a second or two."""

import contextlib
import multiprocessing
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

PATIENCE_S = 280
READ_AT_START = ("PYTHONPATH", "NUMBA_DISABLE_JIT", "NUMBA_CACHE_DIR", "HOME")
USUAL = [os.environ.get(name) for name in READ_AT_START]
forks = multiprocessing.get_context("forkserver")
forks.set_forkserver_preload(["tests.warm"])


def _settle(folder, environment):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    multiprocessing.set_start_method("fork", force=True)


def _main(arguments, folder, environment, printed):
    from aec_app.cli import main

    _settle(folder, environment)
    for number in (1, 2):
        os.dup2(os.open(Path(printed, str(number)), os.O_WRONLY), number)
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


def _serve(incoming, outgoing, environment):
    from aec_app.workers.worker import serve

    os.setsid()
    _settle(".", environment)
    os.dup2(outgoing.fileno(), 1)
    pipe = os.fdopen(incoming.fileno(), "rb")
    pickle.load(pipe)  # the path to import from
    serve(pipe)


class ForkedWorker:
    """What a `Worker` needs of `subprocess.Popen`. The commands' tests start theirs as users do."""

    def __init__(self, _, env, **__):
        (incoming, sending), (receiving, outgoing) = forks.Pipe(duplex=False), forks.Pipe(duplex=False)
        with incoming, sending, receiving, outgoing:
            (process := forks.Process(target=_serve, args=(incoming, outgoing, env))).start()
            self.stdin, self.stdout = (
                os.fdopen(os.dup(sending.fileno()), "wb"),
                os.fdopen(os.dup(receiving.fileno()), "rb"),
            )
        self.pid, self._process = process.pid, psutil.Process(process.pid)

    def wait(self, timeout=None):
        try:
            return self._process.wait(timeout)
        except psutil.TimeoutExpired:
            raise subprocess.TimeoutExpired("worker", timeout) from None

    def kill(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            self._process.kill()
