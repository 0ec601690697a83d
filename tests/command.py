"""Runs `aec-app`, or a worker, in a process of its own that is forked from a warm one. That saves a second or two."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

PATIENCE_S = 280
READ_AT_START = ("PYTHONPATH", "NUMBA_DISABLE_JIT", "NUMBA_CACHE_DIR", "HOME")
USUAL = [os.environ.get(name) for name in READ_AT_START]
forks = multiprocessing.get_context("forkserver")
forks.set_forkserver_preload(["tests.warm"])


def _enter(function, arguments, folder, environment, own_ends, parents_ends):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    multiprocessing.set_start_method("fork", force=True)
    for number, end in own_ends.items():
        os.dup2(end.fileno(), number)
    for end in (*own_ends.values(), *parents_ends):
        end.close()
    sys.stdout, sys.stderr = (os.fdopen(number, "w", 1, closefd=False) for number in (1, 2))  # the old ones seek
    function(*arguments)


class Forked:
    """What the tests and a `Worker` need of `subprocess.Popen`. `piped` has the numbers of the standard streams."""

    def __init__(self, context, function, arguments, folder, environment, piped, mode="b"):
        own, ours = {}, {}
        for number in piped:
            reading, writing = context.Pipe(duplex=False)
            own[number], ours[number] = (writing, reading) if number else (reading, writing)
        self._process = context.Process(
            target=_enter, args=(function, arguments, folder, dict(environment), own, list(ours.values()))
        )
        self._process.start()
        self.pid = self._process.pid
        self.stdin, self.stdout, self.stderr = (
            os.fdopen(os.dup(ours[number].fileno()), ("r" if number else "w") + mode) if number in ours else None
            for number in range(3)
        )
        for end in (*own.values(), *ours.values()):
            end.close()

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("aec-app", timeout)
        return self.poll()

    def send_signal(self, number):
        with contextlib.suppress(ProcessLookupError):
            if self.poll() is None:
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _serve(is_quiet):
    from aec_app.workers.worker import serve

    os.setsid()
    if is_quiet:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    pipe = os.fdopen(os.dup(0), "rb")
    pickle.load(pipe)  # the path to import from
    serve(pipe)


def forking_workers(context=forks):
    """Stands in for the `subprocess` of `Worker`. Tests that run `python -m aec_app` start theirs as users do."""

    def start_worker(_, env, stderr, **__):
        return Forked(context, _serve, (stderr is not None,), ".", env, (0, 1))

    return SimpleNamespace(**vars(subprocess) | {"Popen": start_worker})


def _main(arguments):
    from aec_app.cli import main
    from aec_app.workers import worker

    if arguments[:1] != ["gui"]:  # whose threads would not bear a fork
        worker.subprocess = forking_workers(multiprocessing.get_context("fork"))
    sys.argv = ["aec-app", *arguments]
    main()


def start(arguments, folder):
    return Forked(forks, _main, (arguments,), folder, os.environ, (1, 2), "t")


def run(arguments, folder, **keywords):
    """As `subprocess.run`, which serves where the start itself matters."""
    if keywords or [os.environ.get(name) for name in READ_AT_START] != USUAL:
        command = [sys.executable, "-m", "aec_app", *arguments]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE_S, **keywords)
    process = start(arguments, folder)
    with process.stdout, process.stderr, ThreadPoolExecutor() as readers:
        printed = [readers.submit(stream.read) for stream in (process.stdout, process.stderr)]
        try:
            status = process.wait(PATIENCE_S)
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, status, *(each.result() for each in printed))
