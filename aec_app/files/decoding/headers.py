"""What a sound file's own header says about its length, where the decoders keep quiet or trust it too far."""

import io
import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

MOST_CHUNKS = 1000
UNKNOWN_SIZE = 0xFFFFFFFF
OGG_PAGE_BYTES = 1 << 16
PLAIN_STARTS = (b"RIFF", b"RIFX", b"RF64", b"FORM", b"fLaC")
FLAC_LENGTH_AT = 21
MP3_LENGTH_MARKS = (b"Xing", b"Info", b"VBRI")
TAGS = (b"ID3", b"TAG", b"APE")


@dataclass
class Header:
    start: bytes
    truncated: bool = False
    unfinished: bool = False
    repairs: dict[int, bytes] = field(default_factory=dict)  # bytes to read in place of the file's own
    flac_frames: int = 0
    guesses_length: bool = False

    @property
    def is_plain(self) -> bool:
        return self.start.startswith(PLAIN_STARTS) and self.start[8:11] != b"AVI"


def inspect(path: Path) -> Header:
    with path.open("rb") as file:
        header, size = Header(file.read(12)), file.seek(0, io.SEEK_END)
        if header.start[:4] in (b"RIFF", b"RIFX", b"RF64", b"FORM"):
            _inspect_chunks(file, size, header)
        elif header.start[:4] == b"fLaC":
            _inspect_flac(file, header)
        elif header.start[:4] == b"OggS":
            file.seek(max(size - OGG_PAGE_BYTES, 0))
            last_page = file.read().rpartition(b"OggS\0")[2]
            header.truncated = not (last_page and last_page[0] & 4)  # the end-of-stream flag
        else:
            _inspect_mp3(file, header)
    return header


def _inspect_flac(file: BinaryIO, header: Header) -> None:
    """libsndfile stops at the stated length, so it is shown none."""
    file.seek(FLAC_LENGTH_AT)
    if len(stored := file.read(5)) == 5:
        header.flac_frames, header.repairs = (
            int.from_bytes(stored) % 2**36,
            {FLAC_LENGTH_AT: bytes([stored[0] & 0xF0, 0, 0, 0, 0])},
        )
        header.unfinished = not header.flac_frames


def _inspect_mp3(file: BinaryIO, header: Header) -> None:
    """An MP3 that was written to a pipe states no length, and a reader then guesses one from its first frame."""
    has_tag = header.start[:3] == b"ID3"
    file.seek(10 + sum(byte << 7 * n for n, byte in enumerate(header.start[9:5:-1])) if has_tag else 0)
    if (first := file.read(64))[:1] == b"\xff" or has_tag:
        header.guesses_length = not any(mark in first for mark in MP3_LENGTH_MARKS)


def _is_only_metadata(file: BinaryIO, position: int, size: int, order: str) -> bool:
    """Whether what follows the stated end of the samples is more chunks or a tag, and not more samples."""
    for start in (position + position % 2, position):  # not every writer pads
        file.seek(start)
        head = file.read(8)
        if len(head) < 8 or head.startswith(TAGS):
            return True
        name, length = struct.unpack(order + "4sI", head)
        if re.fullmatch(rb"[\w ]{4}", name) and (length <= size - start or name == b"LIST"):
            return True
    return False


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
    header.unfinished = length == UNKNOWN_SIZE or not _is_only_metadata(file, position + 8 + length, size, order)
    if not header.unfinished:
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

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        start = self.tell()
        count = super().readinto(buffer) or 0
        for at, replacement in self._repairs.items():
            first, last = max(at, start), min(at + len(replacement), start + count)
            if first < last:
                buffer[first - start : last - start] = replacement[first - at : last - at]
        return count
