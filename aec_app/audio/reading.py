"""Reading sound files as people have them: in blocks, with what is wrong with them named."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from ..errors import Refusal
from . import headers

BLOCK = 1 << 15
SALVAGE_BLOCK = 1 << 11  # a decoder that fails loses its block, so compressed files are read in small ones
UNKNOWN_FRAMES = 1 << 50
MP3_SLACK = 4 * 1152  # an MP3's stated length is only about right
INTEGER_SCALES = (2.0**15, 2.0**23, 2.0**31)
OVER_FULL_SCALE = 16.0  # a mean of peaks above this is no loud float file, but integers stored as floats
DAMAGE = 1e4  # times full scale
CLIPPED = 0.98
HEAVY_CLIPPING = 0.005  # share of the samples
SILENT = 1e-4 / 3  # a peak of one step in 16 bits


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        return False  # soundfile otherwise seeks around each read, which fails in an unfinished FLAC


def _ffmpeg_line(path: Path) -> str:
    target = path.with_name(f"{path.stem}-converted.wav")
    return f"ffmpeg -i {shlex.quote(str(path))} {shlex.quote(str(target))}"


@dataclass
class Survey:
    """What one pass over a file found."""

    frames: int
    scale: float
    peak: float
    channels_alike: bool
    warnings: list[str]
    clipped_share: float


class SoundSource:
    """One file, or one channel of it, counted from 1."""

    def __init__(self, path: Path, channel: int | None = None) -> None:
        self.path, self.channel = path, channel
        try:
            if path.exists() and not path.is_file():
                raise Refusal(f"{path}: not a file; name a sound file")
            self._header = headers.inspect(path)
        except OSError as error:
            raise Refusal(f"{path}: {(error.strerror or str(error)).lower()}; check the name and rights") from None
        with self._open() as file:
            self.rate, self.file_channels, self.subtype = file.samplerate, file.channels, file.subtype
            self.stated_frames, self._format = file.frames, file.format
        if channel is not None and not 1 <= channel <= self.file_channels:
            raise Refusal(f"{path}: there is no channel {channel}; choose from 1 to {self.file_channels}")
        self.channels = self.file_channels if channel is None else 1

    @contextmanager
    def _open(self) -> Iterator[soundfile.SoundFile]:
        path, header = self.path, self._header
        if not header.start:
            raise Refusal(f"{path}: the file is empty; record or export it again")
        if header.foreign_type:
            raise Refusal(f"{path}: {header.foreign_type} is not supported; convert it with: {_ffmpeg_line(path)}")
        with ExitStack() as stack:
            raw = stack.enter_context(headers.RepairedFile(path, header.repairs))
            try:
                # By descriptor or as an object, so that the content decides the type, and not the name.
                file = _Stream(raw if header.repairs else raw.fileno(), closefd=False)
            except (soundfile.SoundFileError, TypeError) as error:
                if not header.start.startswith(headers.KNOWN_STARTS):
                    raise Refusal(f"{path}: not an audio file; use WAV, FLAC, OGG, MP3 or AIFF") from None
                reason = getattr(error, "error_string", str(error)).rstrip(".")
                raise Refusal(f"{path}: damaged or unsupported ({reason}); try: {_ffmpeg_line(path)}") from None
            yield stack.enter_context(file)

    def _raw_blocks(self) -> Iterator[np.ndarray]:
        size = SALVAGE_BLOCK if self._format in ("FLAC", "OGG", "MP3") else max(BLOCK // self.file_channels, 256)
        with self._open() as file:
            while True:
                try:
                    block = file.read(size, "float32", always_2d=True)
                except soundfile.SoundFileError:
                    return  # `survey` reports the missing rest
                if not len(block):
                    return
                yield block if self.channel is None else block[:, self.channel - 1 : self.channel]

    def survey(self, tick: Callable[[], None] = lambda: None) -> Survey:
        frames = broken = clipped = sounding = 0
        peak, loud, alike = 0.0, np.zeros(len(INTEGER_SCALES), int), True
        limits = (OVER_FULL_SCALE, *INTEGER_SCALES[:-1])
        for block in self._raw_blocks():
            tick()
            size = abs(block)
            if not np.isfinite(size.max()):
                broken += int(np.count_nonzero(~np.isfinite(size)))
                size = np.nan_to_num(size, posinf=0)
            frames, peak = frames + len(block), max(peak, float(size.max()))
            clipped += int(np.count_nonzero((size >= CLIPPED) & (size <= 1)))
            sounding += int(np.count_nonzero(size))
            if peak > OVER_FULL_SCALE:
                loud += [np.count_nonzero(size > limit) for limit in limits]
            alike = alike and bool((block == block[:, :1]).all())
        if not frames:
            raise Refusal(f"{self.path}: the file is empty, a header with no audio; record or export it again")
        # A few wild samples are damage. Many are a scale.
        scale = max([1.0, *(s for s, count in zip(INTEGER_SCALES, loud, strict=True) if count > sounding / 100)])
        found = []
        if self._header.repairs or self.stated_frames > UNKNOWN_FRAMES:
            found.append(f"its header is unfinished, as after a crash; recovered {frames / self.rate:.1f} s")
        elif self._header.truncated or frames < self.stated_frames - MP3_SLACK * (self._format == "MP3"):
            found.append(f"the file is truncated; using the {frames / self.rate:.1f} s that are there")
        if broken:
            found.append(f"{broken} samples are NaN or infinite; replaced with silence")
        if scale > 1:
            found.append(f"its float samples are on an integer scale; divided by {scale:.0f}")
        warnings = [f"{self.path}: {warning}" for warning in found]
        return Survey(frames, scale, peak / scale, alike, warnings, clipped / frames / self.channels * (scale == 1))

    def blocks(self, rate: int, scale: float = 1.0, mono: bool = False) -> Iterator[np.ndarray]:
        """Finite float32 blocks at `rate`, shaped (frames, channels)."""
        channels = 1 if mono else self.channels
        resampler = soxr.ResampleStream(self.rate, rate, channels, quality="HQ") if rate != self.rate else None
        for raw in self._raw_blocks():
            block = np.where(abs(raw) <= DAMAGE * scale, raw, 0) / np.float32(scale)
            if mono:
                block = block.mean(axis=1, keepdims=True)
            yield resampler.resample_chunk(np.ascontiguousarray(block)) if resampler else block
        if resampler:
            yield resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True)


class BlockReader:
    """Takes any number of frames from a stream of blocks, with silence past its end."""

    def __init__(self, blocks: Iterator[np.ndarray], channels: int) -> None:
        self._blocks, self._held, self._silence = blocks, np.zeros((0, channels), np.float32), 0

    def shift(self, frames: int) -> None:
        """Delay what follows by inserting silence, or advance it by skipping."""
        self._silence += max(frames, 0)
        for skipped in range(0, -frames, BLOCK):
            self.take(min(BLOCK, -frames - skipped))

    def take(self, frames: int) -> np.ndarray:
        silent = min(self._silence, frames)
        self._silence -= silent
        while len(self._held) < frames - silent and (block := next(self._blocks, None)) is not None:
            self._held = np.concatenate([self._held, block])
        taken, self._held = self._held[: frames - silent], self._held[frames - silent :]
        return taken if len(taken) == frames else np.pad(taken, ((silent, frames - silent - len(taken)), (0, 0)))
