"""A function in a process of its own, and the messages to and from it.

Audio runs there, so nothing that the caller does can hold its GIL, and a sound library that hangs can
be ended. The process ends when its caller does.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from ..errors import Refusal
from .messages import Busy, Ended, Notice, Stop

# The pipe leaves standard input first. On Windows, loading a library waits for any read that is pending there.
BOOTSTRAP = f"""
import os, pickle, sys
pipe = os.fdopen(os.dup(0), "rb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
if os.name == "nt":
    import ctypes, msvcrt
    ctypes.windll.kernel32.SetStdHandle(-10, ctypes.c_void_p(msvcrt.get_osfhandle(0)))
sys.path[:] = pickle.load(pipe)
from {__name__} import serve
serve(pipe)
"""
# Ctrl-C is for the caller, who then stops the work in order. `start_new_session` does nothing on Windows.
APART = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | getattr(subprocess, "CREATE_NO_WINDOW", 0)
BACKLOG = 300  # messages; past this the oldest are dropped, and the sender never waits
STOP_S = 2.0
COMPILING = "Compiling the audio kernels for this computer. This happens once, and takes some seconds."


def _write(pipe: IO[bytes], message: object) -> None:
    with contextlib.suppress(OSError, ValueError):  # the other side is gone, which its reader reports
        pipe.write(pickle.dumps(message))
        pipe.flush()


def _read_all(pipe: IO[bytes], deliver: Callable[[Any], None]) -> None:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            deliver(pickle.load(pipe))


class Worker:
    """Runs `aec_app.module.function(link, *arguments)`. Its last message is always an `Ended`."""

    def __init__(self, module: str, function: str, *arguments: object) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", BOOTSTRAP], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=None if os.environ.get("AEC_APP_DEBUG") else subprocess.DEVNULL,  # ALSA talks a lot
            start_new_session=True, creationflags=APART, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )  # fmt: skip
        self.pid = self._process.pid
        self._inbox: deque[Any] = deque(maxlen=BACKLOG)
        self.send(sys.path)
        self.send((module, function, arguments))
        self._reader = threading.Thread(target=self._read, name="worker reader", daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self._process.stdout
        ended = False

        def deliver(message: object) -> None:
            nonlocal ended
            ended = isinstance(message, Ended)
            self._inbox.append(message)

        _read_all(self._process.stdout, deliver)
        if not ended:
            self._inbox.append(Ended(f"the audio process ended unexpectedly (status {self._process.wait()})"))

    def send(self, message: object) -> None:
        assert self._process.stdin
        _write(self._process.stdin, message)

    def receive(self) -> list[Any]:
        """The messages that have come, without waiting."""
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    def close(self, patience_s: float = STOP_S) -> None:
        self.send(Stop())
        try:
            self._process.wait(patience_s)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._reader.join()
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()  # type: ignore[union-attr]


class Cancelled(Exception):
    """The caller has asked the work to stop."""


class Link:
    """The worker's end."""

    def __init__(self, incoming: IO[bytes]) -> None:
        self._incoming, self._pipe = incoming, os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # stray prints must not mix with the messages
        self._inbox: deque[Any] = deque()
        self._outbox: queue.Queue[Any] = queue.Queue(BACKLOG)
        self.stopping = False
        threading.Thread(target=self._read, daemon=True).start()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def _read(self) -> None:
        def deliver(message: object) -> None:
            self.stopping |= isinstance(message, Stop)
            self._inbox.append(message)

        _read_all(self._incoming, deliver)
        self.stopping = True

    def _write(self) -> None:
        message = None
        while not isinstance(message, Ended):
            _write(self._pipe, message := self._outbox.get())

    def send(self, message: object) -> None:
        with contextlib.suppress(queue.Empty):
            while self._outbox.qsize() > BACKLOG - 8:  # room for the other threads that send
                self._outbox.get_nowait()
        self._outbox.put(message)

    def receive(self) -> list[Any]:
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    def check(self) -> None:
        if self.stopping:
            raise Cancelled

    def end(self, ended: Ended) -> None:
        self.send(ended)
        self._writer.join()  # a large result waits for its reader, and a reader that is gone ends the write
        os._exit(0)  # closing PortAudio can hang once its device is gone


class LocalLink(Link):
    """For work in the caller's own process, which then needs no second copy of Numba in memory."""

    def __init__(self, show: Callable[[object], None]) -> None:
        self._show, self._inbox, self.stopping = show, deque(), False

    def send(self, message: object) -> None:
        self._show(message)


def _pass_on(link: Link, warning: str, source: str) -> None:
    """Nobody sees a worker's standard error. The filters' warnings are meant for the user."""
    if "filters" in Path(source).parts[-3:]:
        link.send(Notice(warning))
    else:
        print(f"{source}: {warning}", file=sys.stderr)


def work(link: Link, module: str, function: str, *arguments: object) -> Ended:
    from filters.kernels.jit import on_compile
    from filters.plugins import fault

    signal.signal(signal.SIGTERM, lambda *_: setattr(link, "stopping", True))  # as at a logout
    warnings.showwarning = lambda message, _, source, *__: _pass_on(link, str(message), source)
    on_compile(lambda done, count: link.send(Busy(COMPILING, done / count)) if count > 1 else None)
    try:
        return getattr(import_module(f"aec_app.{module}"), function)(link, *arguments)
    except Cancelled:
        return Ended()
    except (Refusal, ValueError, OSError) as refusal:
        return Ended(fault(refusal) or str(refusal))
    except Exception as error:
        if os.environ.get("AEC_APP_DEBUG"):
            sys.excepthook(*sys.exc_info())
        return Ended(fault(error) or f"internal error: {error!r}; set AEC_APP_DEBUG=1 to see where")


def serve(incoming: IO[bytes]) -> None:
    module, function, arguments = pickle.load(incoming)
    (link := Link(incoming)).end(work(link, module, function, *arguments))
