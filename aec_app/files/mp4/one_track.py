"""Shows FFmpeg one track of an MP4. It would index every packet of every track, for each track that is read."""

import io
import os
from typing import BinaryIO

from .boxes import Place, places, track_id

UNUSED = b"free"


def _id_of(file: BinaryIO, track: Place) -> int | None:
    for box in places(file, track.content, track.stop):
        if box.kind == b"tkhd":
            file.seek(box.content)
            return track_id(file.read(24))
    return None


def _other_tracks(file: BinaryIO, wanted: int) -> list[int]:
    """Where their types stand. None are given for a fragmented file, whose fragments count on all of them."""
    for movie in places(file):
        if movie.kind == b"moov":
            inside = list(places(file, movie.content, movie.stop))
            ids = {box.start + 4: _id_of(file, box) for box in inside if box.kind == b"trak"}
            if [*ids.values()].count(wanted) == 1 and not any(box.kind == b"mvex" for box in inside):
                return [place for place, other in ids.items() if other != wanted]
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
