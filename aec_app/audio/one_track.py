"""Shows FFmpeg one track of an MP4. It would index every packet of every track, for each track that is read."""

import io
import os
import struct
from collections.abc import Iterator
from typing import BinaryIO

HEADER = struct.Struct(">I4s")
UNUSED = b"free"


def _boxes(file: BinaryIO, start: int, stop: int) -> Iterator[tuple[bytes, int, int, int]]:
    """Each one's type, and where it starts, where its content does, and where it stops."""
    while start + 2 * HEADER.size <= stop:
        file.seek(start)
        (size, kind), content = HEADER.unpack(file.read(HEADER.size)), start + HEADER.size
        if size == 1:
            size, content = int.from_bytes(file.read(8)), content + 8
        if not content - start <= size <= stop - start:
            return
        yield kind, start, content, start + size
        start += size


def _track_id(file: BinaryIO, start: int, stop: int) -> int | None:
    for kind, _, content, _ in _boxes(file, start, stop):
        if kind == b"tkhd":
            file.seek(content)
            fields = file.read(24)
            return int.from_bytes(fields[20 if fields[:1] == b"\1" else 12 :][:4])
    return None


def _other_tracks(file: BinaryIO, track_id: int) -> list[int]:
    """Where their types stand. None are given for a fragmented file, whose fragments count on all of them."""
    for kind, _, content, stop in _boxes(file, 0, file.seek(0, os.SEEK_END)):
        if kind == b"moov":
            inside = list(_boxes(file, content, stop))
            ids = {start + 4: _track_id(file, *span) for kind, start, *span in inside if kind == b"trak"}
            if [*ids.values()].count(track_id) == 1 and not any(box[0] == b"mvex" for box in inside):
                return [place for place, other in ids.items() if other != track_id]
    return []


class OneTrack(io.RawIOBase):
    """A file as it is, but for the other tracks, which read as unused space."""

    def __init__(self, file: BinaryIO, track_id: int) -> None:
        self._file, self._hidden = file, _other_tracks(file, track_id)
        file.seek(0)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        start, data = self._file.tell(), bytearray(self._file.read(size))
        for place in self._hidden:
            for index, letter in enumerate(UNUSED, place - start):
                if 0 <= index < len(data):
                    data[index] = letter
        return bytes(data)
