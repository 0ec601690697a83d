"""Decodes WAV, AIFF and FLAC through libsndfile, which gives their samples exactly, NaN and all."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import soundfile

from . import headers

BLOCK = 1 << 15
SALVAGE_BLOCK = 1 << 11  # a decoder that fails loses its block, so FLAC is read in small ones


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        return False  # soundfile otherwise seeks around each read, which fails in an unfinished FLAC


class PlainDecoder:
    """`trouble` is known once `blocks` has been read to its end."""

    def __init__(self, path: Path, header: headers.Header) -> None:
        self._path, self._header, self.trouble = path, header, ""
        with self._open() as file:
            self.rate, self.channels, self.subtype = file.samplerate, file.channels, file.subtype
            self._is_flac, self._stated_frames = file.format == "FLAC", header.flac_frames or file.frames

    @contextmanager
    def _open(self) -> Iterator[soundfile.SoundFile]:
        repairs = self._header.repairs
        # By descriptor or as an object, so that the content decides the type, and not the name.
        with (
            headers.RepairedFile(self._path, repairs) as raw,
            _Stream(raw if repairs else raw.fileno(), closefd=False) as file,
        ):
            yield file

    def blocks(self) -> Iterator[np.ndarray]:
        size, frames = SALVAGE_BLOCK if self._is_flac else max(BLOCK // self.channels, 256), 0
        with self._open() as file, suppress(soundfile.SoundFileError):
            while len(block := file.read(size, "float32", always_2d=True)):
                frames += len(block)
                yield block
        if self._header.unfinished or frames > self._stated_frames:
            self.trouble = f"its header is unfinished, as after a crash; recovered {frames / self.rate:.1f} s"
        elif self._header.truncated or frames < self._stated_frames:
            self.trouble = f"the file is truncated; using the {frames / self.rate:.1f} s that are there"
