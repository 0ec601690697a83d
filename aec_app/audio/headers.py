"""What a sound file's own header says about its length, where libsndfile keeps quiet."""

import io
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

MOST_CHUNKS = 1000
UNKNOWN_SIZE = 0xFFFFFFFF
OGG_PAGE_BYTES = 1 << 16
FOREIGN_TYPES = {
    (4, b"ftyp"): "M4A or MP4", (0, b"\x1aE\xdf\xa3"): "WebM or Matroska", (0, b"0&\xb2u"): "WMA",
    (0, b"#!AMR"): "AMR", (0, b"\xff\xf1"): "AAC", (0, b"\xff\xf9"): "AAC", (0, b"wvpk"): "WavPack",
}  # fmt: skip
KNOWN_STARTS = (b"RIFF", b"RIFX", b"RF64", b"FORM", b"fLaC", b"OggS", b"ID3")


@dataclass
class Header:
    start: bytes
    truncated: bool = False
    repairs: dict[int, bytes] = field(default_factory=dict)  # bytes to read in place of the file's own

    @property
    def foreign_type(self) -> str | None:
        return next((name for (at, mark), name in FOREIGN_TYPES.items() if self.start.startswith(mark, at)), None)


def inspect(path: Path) -> Header:
    with path.open("rb") as file:
        header, size = Header(file.read(12)), file.seek(0, io.SEEK_END)
        if header.start[:4] in (b"RIFF", b"RIFX", b"RF64", b"FORM"):
            _inspect_chunks(file, size, header)
        elif header.start[:4] == b"OggS":
            file.seek(max(size - OGG_PAGE_BYTES, 0))
            last_page = file.read().rpartition(b"OggS\0")[2]
            header.truncated = not (last_page and last_page[0] & 4)  # the end-of-stream flag
    return header


def _inspect_chunks(file: BinaryIO, size: int, header: Header) -> None:
    order = "<" if header.start[:4] in (b"RIFF", b"RF64") else ">"
    position, long_sizes_at = 12, None
    for _ in range(MOST_CHUNKS):
        file.seek(position)
        if len(head := file.read(32)) < 8:
            return
        name, length = struct.unpack_from(order + "4sI", head)
        if name == b"ds64" and len(head) == 32:
            long_sizes_at, long_length = position + 8, struct.unpack_from("<Q", head, 16)[0]
        if name in (b"data", b"SSND"):
            break
        position += 8 + length + length % 2
    else:
        return
    present = size - position - 8
    if long_sizes_at:
        length = long_length
    is_empty = length <= (8 if name == b"SSND" else 0) < present and not head[8 + length : 12 + length].isalpha()
    if not (is_empty or length == UNKNOWN_SIZE):
        header.truncated = length > present
    elif long_sizes_at:
        header.repairs = {long_sizes_at: struct.pack("<QQ", size - 8, present)}
    else:
        whole, data = (struct.pack(order + "I", min(count, UNKNOWN_SIZE)) for count in (size - 8, present))
        header.repairs = {4: whole, position + 4: data}


class RepairedFile(io.FileIO):
    """A file that reads as if its header had been finished. The file itself stays as it is."""

    def __init__(self, path: Path, repairs: dict[int, bytes]) -> None:
        super().__init__(path)
        self._repairs = repairs

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        for at, replacement in self._repairs.items():
            first, last = max(at, start), min(at + len(replacement), start + count)
            if first < last:
                buffer[first - start : last - start] = replacement[first - at : last - at]
        return count
