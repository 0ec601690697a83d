"""Writes a video or an M4A whose microphone track is the cleaned one. All else is copied as it is."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer, OutputContainer
from av.stream import Stream

from ..errors import Refusal
from . import containers
from .writing import CONTAINERS, whole_file

LOSSLESS = ("flac", "alac", "pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le")
ENCODERS = {"aac": "aac", "opus": "libopus"} | {name: name for name in LOSSLESS}  # by the codec that they write
BITS_A_CHANNEL = 96_000  # a second, at least
LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1")


def _new_track(out: OutputContainer, target: Path, old: AudioStream | None, rate: int, channels: int) -> AudioStream:
    """In the old track's codec where the container takes that."""
    codec = old.codec_context.codec.canonical_name if old else ""
    name = ENCODERS[
        codec if codec in ENCODERS and codec in out.supported_codecs else CONTAINERS[target.suffix.lower()][1]
    ]
    if channels > len(LAYOUTS):
        raise Refusal(f"{target}: a track cannot hold {channels} channels; use .wav")
    rates = av.Codec(name, "w").audio_rates or [rate]
    track = out.add_stream(name, min((r for r in rates if r >= rate), default=max(rates)), layout=LAYOUTS[channels - 1])
    assert isinstance(track, AudioStream)
    if name in ("flac", "alac"):
        track.format = {"flac": "s32", "alac": "s32p"}[name]
    elif name not in LOSSLESS:
        track.bit_rate = min(max(BITS_A_CHANNEL * channels, (old and old.bit_rate) or 0), 4 * track.rate * channels)
    return track


def _copy_of(stream: Stream, out: OutputContainer, target: Path, warnings: list[str]) -> Stream | None:
    is_main = stream.type in ("video", "audio")
    if is_main or stream.type == "subtitle" or (stream.type == "attachment" and out.format.name == "matroska"):
        with suppress(ValueError, av.FFmpegError):
            return out.add_stream_from_template(stream, opaque=True)
    what = f"{stream.type} track ({stream.codec_context.name})" if stream.codec_context else f"{stream.type} track"
    if is_main:
        raise Refusal(f"{target}: this type of file cannot hold the {what} without re-encoding; end the name in .mkv")
    warnings.append(f"{target}: this type of file cannot hold the {what}, which is left out")
    return None


class _Muxer:
    def __init__(
        self, out: OutputContainer, target: Path, source: InputContainer | None, track: int, rate: int, channels: int,
        warnings: list[str],
    ) -> None:  # fmt: skip
        self._out, self._rate, self._copies = out, rate, dict[int, Stream]()
        old = source.streams.audio[track] if source else None
        for stream in source.streams if source else ():
            if stream is old:
                copy = self._track = _new_track(out, target, old, rate, channels)
            elif kept := _copy_of(stream, out, target, warnings):
                copy = self._copies[stream.index] = kept  # type: ignore[assignment]
            else:
                continue
            copy.metadata.update({k: v for k, v in stream.metadata.items() if k.lower() not in ("duration", "encoder")})
            copy.disposition = stream.disposition
        if source:
            out.metadata.update(source.metadata)
            out.set_chapters(source.chapters())
        else:
            self._track = _new_track(out, target, None, rate, channels)
        self._packets = self._kept_packets(source) if source else iter(())
        self._position, self._copied_s = round(containers.origin_s(source) * rate) if source else 0, -np.inf
        out.start_encoding()

    def _kept_packets(self, source: InputContainer) -> Iterator[av.Packet]:
        with suppress(av.FFmpegError, IndexError):  # the reading has already warned of damage
            yield from (packet for packet in source.demux() if packet.size and packet.stream.index in self._copies)

    def _copy_until(self, time_s: float) -> None:
        while self._copied_s < time_s and (packet := next(self._packets, None)) is not None:
            if packet.dts is not None:
                self._copied_s = float(packet.dts * packet.time_base)
            packet.stream = self._copies[packet.stream.index]
            self._out.mux(packet)

    def write(self, block: np.ndarray) -> None:
        samples = np.clip(block, -1, 1).astype(np.float32).reshape(1, -1)
        frame = av.AudioFrame.from_ndarray(samples, "flt", self._track.layout.name)
        frame.sample_rate, frame.time_base, frame.pts = self._rate, Fraction(1, self._rate), self._position
        self._position += len(block)
        self._out.mux(self._track.encode(frame))
        self._copy_until(self._position / self._rate)

    def finish(self) -> None:
        self._out.mux(self._track.encode(None))
        self._copy_until(np.inf)


@contextmanager
def container_writer(
    path: Path, rate: int, channels: int, original: Path | None, track: int, warnings: list[str]
) -> Iterator[Callable[[np.ndarray], None]]:
    """`original` is the container whose audio track number `track`, from 0, is replaced."""
    with whole_file(path) as draft, draft.open("rb+") as file, ExitStack() as stack:
        source = stack.enter_context(containers.opened(original)) if original else None
        try:
            with av.open(file, "w", CONTAINERS[path.suffix.lower()][0]) as out:
                muxer = _Muxer(out, path, source, track, rate, channels, warnings)
                yield muxer.write
                muxer.finish()
        except av.FFmpegError as error:
            if isinstance(error, OSError):
                raise
            raise Refusal(
                f"{path}: cannot hold these tracks ({error.strerror}); end the name in .mkv or .wav"
            ) from None
