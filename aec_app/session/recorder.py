"""Writes a rack's microphone, reference and output to disk as they come, on a thread of its own."""

import contextlib
import itertools
import json
import threading
import wave
from pathlib import Path

import numpy as np

from ..errors import Refusal
from ..files.writing import LARGEST_RIFF, explained
from .rack import HISTORY_S, Rack

FORMAT_VERSION = 1
NAMES = ("mic.wav", "reference.wav", "output.wav")
DESCRIPTION = "take.json"
SAMPLE_BYTES = 3
INTERVAL_S = 0.2


def _free_take(folder: Path) -> Path:
    """The folder itself for a first take, and then take-2, take-3 and so on inside it."""
    takes = itertools.chain([folder], (folder / f"take-{number}" for number in itertools.count(2)))
    return next(take for take in takes if not any((take / name).exists() for name in (*NAMES, DESCRIPTION)))


def _as_pcm(block: np.ndarray) -> bytes:
    whole = np.clip(np.rint(np.nan_to_num(block) * 2.0**23), -(2**23), 2**23 - 1).astype("<i4")
    return whole.reshape(-1, 1).view(np.uint8)[:, :SAMPLE_BYTES].tobytes()


class Recorder:
    """The `wave` module rewrites a header after every write, so a killed recording is a whole WAV file."""

    def __init__(self, rack: Rack, folder: Path) -> None:
        self._rack, self._folder, self._position = rack, folder, rack.finished
        self.failure: str | None = None
        self._files = contextlib.ExitStack()
        self._begin_take()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def _begin_take(self) -> None:
        rack = self._rack
        with explained(self._folder):
            self._files.close()
            self.take, self._frames, self._writers = _free_take(self._folder), 0, []
            self.take.mkdir(parents=True, exist_ok=True)
            description = {"format_version": FORMAT_VERSION, "sample_rate": rack.rate, "files": NAMES}
            with (self.take / DESCRIPTION).open("x") as file:
                json.dump(description, file)
            for name, channels in zip(NAMES, (1, rack.loudspeakers, 1), strict=True):
                raw = self._files.enter_context((self.take / name).open("xb"))
                writer = self._files.enter_context(wave.open(raw, "wb"))  # noqa: SIM115
                writer.setparams((channels, SAMPLE_BYTES, rack.rate, 0, "NONE", ""))
                writer.writeframes(b"")
                self._writers.append(writer)

    def _write(self) -> None:
        rack, stop = self._rack, self._rack.finished
        if stop - self._position > (HISTORY_S - 1) * rack.rate:
            raise Refusal(f"{self.take}: the disk is too slow")
        if (self._frames + stop - self._position) * SAMPLE_BYTES * rack.loudspeakers > LARGEST_RIFF:
            self._begin_take()
        with explained(self.take):
            for writer, block in zip(self._writers, rack.aligned(self._position, stop), strict=True):
                writer.writeframes(_as_pcm(block))
        self._frames, self._position = self._frames + stop - self._position, stop

    def _run(self) -> None:
        try:
            while not self._stopped.wait(INTERVAL_S):
                self._write()
            self._write()
        except Refusal as refusal:
            self.failure = f"recording stopped, and the audio goes on. {refusal}"
        with contextlib.suppress(OSError):
            self._files.close()

    def close(self) -> None:
        self._stopped.set()
        self._thread.join()
