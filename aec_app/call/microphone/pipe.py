"""On PulseAudio: a source that reads a pipe. It has no clock to run dry against, so it needs no margin."""

import contextlib
import os
import secrets
import sys
import time
from pathlib import Path

import numpy as np

from ...devices.sound_server import DESCRIBED, RATE, SOURCE, Server
from ...errors import Refusal
from .clockless import PATIENCE_S, ClocklessMicrophone, as_bytes

if sys.platform != "win32":
    import fcntl
    import termios

PIPE_BYTES = 2**19  # more than the longest backlog that one block can bring


class PipeMicrophone(ClocklessMicrophone):
    def __init__(self, server: Server) -> None:
        super().__init__()
        # A bare name goes in the server's folder. PulseAudio 16 closes another file if it cannot make the pipe.
        name, form = f"{SOURCE}-{secrets.token_hex(8)}", f"rate={RATE} channels=1 format=float32le"
        server.load("module-pipe-source", f"source_name={SOURCE} file={name} {form} {DESCRIBED}")
        path = Path(server.microphone_file()).parent / name
        try:
            with contextlib.ExitStack() as opened:
                self._pipe = os.open(path, os.O_RDWR)
                opened.callback(os.close, self._pipe)
                path.unlink()  # so that nobody else can open it, and a kill leaves no file
                opened.pop_all()
        except OSError as error:
            raise Refusal(f"cannot share a pipe with the sound server: {error.strerror}") from None
        _widen(self._pipe)
        self._unread, self._read_at, self._dropouts = 0, -PATIENCE_S, 0

    @property
    def dropouts(self) -> int:
        return self._dropouts

    @property
    def backlog_s(self) -> float:
        return 0.0

    def _write(self, samples: np.ndarray) -> None:
        now, unread = time.monotonic(), _unread_bytes(self._pipe)
        if unread < self._unread:
            self._read_at = now
        if now > self._read_at + PATIENCE_S:
            # The server reads only while somebody listens, and the next listener wants no old sound.
            with contextlib.suppress(BlockingIOError):
                unread -= len(os.read(self._pipe, unread))
        data, written = as_bytes(samples), 0
        with contextlib.suppress(BlockingIOError):
            written = os.write(self._pipe, data)
        self._unread, self._dropouts = unread + written, self._dropouts + (written < len(data))

    def _release(self) -> None:
        os.close(self._pipe)


def _widen(pipe: int) -> None:
    if sys.platform == "linux":
        os.set_blocking(pipe, False)
        with contextlib.suppress(PermissionError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)


def _unread_bytes(pipe: int) -> int:
    return int.from_bytes(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)), sys.byteorder)
