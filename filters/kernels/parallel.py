"""Compiles on the other cores too. Numba has one lock for all threads, so this takes processes.

They only fill the cache. So whatever goes wrong with one, the caller compiles what it did not deliver.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Protocol, TypeVar

MOST_PROCESSES = 4  # each takes 200 MB, and more would only wait for the longest kernel
# `multiprocessing` would run the program's main module again.
PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Job(Protocol):
    def load(self) -> None: ...


Kind = TypeVar("Kind", bound=Job)


def serve() -> None:
    """Asks for each job with a line."""
    while True:
        print(flush=True)
        pickle.load(sys.stdin.buffer).load()


def _spare_cores() -> int:
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        return 0  # Python is built into a program, which must not be started again
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1) - 1


def _feed(process: subprocess.Popen[bytes], waiting: deque[Kind], busy: threading.Lock) -> None:
    assert process.stdin and process.stdout
    with suppress(Exception), process:  # no job is left, or the job cannot be pickled
        is_ready = process.stdout.readline()
        while is_ready:
            with busy:
                process.stdin.write(pickle.dumps(waiting.popleft()))
                process.stdin.flush()
                is_ready = process.stdout.readline()


@contextmanager
def _compiler(waiting: deque[Kind]) -> Iterator[None]:
    process = subprocess.Popen(
        [sys.executable, "-c", PROGRAM, *map(str, sys.path)], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL, creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )  # fmt: skip
    busy = threading.Lock()
    (feeder := threading.Thread(target=_feed, args=(process, waiting, busy), name="compiler", daemon=True)).start()
    try:
        yield
        with busy:  # one that is still starting is not waited for
            pass
    finally:
        process.kill()
        feeder.join()


def share(jobs: Sequence[Kind], has_cache: bool) -> Generator[Kind, None, None]:
    """Gives the jobs that this process is to do, the first one always. It ends once the others have done theirs."""
    waiting = deque(jobs[1:])
    with ExitStack() as compilers:
        with suppress(OSError):
            for _ in range(min(_spare_cores(), len(waiting), MOST_PROCESSES) * has_cache):
                compilers.enter_context(_compiler(waiting))
        yield jobs[0]
        with suppress(IndexError):
            while True:
                yield waiting.popleft()
