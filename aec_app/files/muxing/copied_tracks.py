"""Carries a file's picture and other tracks into a container of any type, without re-encoding."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import av
from av.container import InputContainer, OutputContainer
from av.stream import Discard, Stream
from av.video.stream import VideoStream

from ...errors import Refusal
from ..decoding.choice import UNKNOWN_CODEC
from ..decoding.ffmpeg import is_cover

STALE_LABELS = ("duration", "encoder")


def keep_labels(stream: Stream, copy: Stream) -> None:
    copy.metadata.update({name: text for name, text in stream.metadata.items() if name.lower() not in STALE_LABELS})
    copy.disposition = stream.disposition


def _is_written_anew(stream: Stream) -> bool:
    """An MP4 keeps its chapters' titles and its timecode as tracks. They go along as metadata."""
    return stream.type == "data" and (stream.discard == Discard.all or "timecode" in stream.metadata)


class CopiedTracks:
    """Without a source there are none."""

    def __init__(self, source: InputContainer | None, out: OutputContainer, target: Path, warnings: list[str]) -> None:
        self._streams, self._out, self._target = list(source.streams) if source else [], out, target
        self._copies, self._copied_s, self._warnings = dict[int, Stream](), -math.inf, warnings
        self._packets = self._kept_packets(source) if source else iter(())
        self._is_mp4 = out.format.name in ("mp4", "mov")
        self._is_from_mp4 = bool(source and "mp4" in source.format.name)
        if source:
            out.metadata.update(source.metadata)
            out.set_chapters(source.chapters())

    @property
    def are_timed(self) -> bool:
        return any(copy.type != "attachment" and not is_cover(copy) for copy in self._copies.values())

    def _warn(self, text: str) -> None:
        if (warning := f"{self._target}: this type of file cannot hold {text}") not in self._warnings:
            self._warnings.append(warning)

    def add(self, places: slice) -> None:
        for stream in self._streams[places]:
            is_film = stream.type == "video" and not is_cover(stream)
            if not (_is_written_anew(stream) or (is_film and self._target.suffix.lower() == ".m4a")):
                self._add(stream, is_needed=is_film or (stream.type == "audio" and bool(stream.codec_context)))

    def _add(self, stream: Stream, is_needed: bool) -> None:
        if stream.codec_context or (stream.type == "attachment" and self._out.format.name == "matroska"):
            with suppress(ValueError, av.FFmpegError):
                copy = self._copies[stream.index] = self._out.add_stream_from_template(stream, opaque=True)
                keep_labels(stream, copy)
                if isinstance(stream, VideoStream) and isinstance(copy, VideoStream):
                    self._keep_looks(stream, copy)
                return
        what = f"the {stream.type} track"
        if stream.type not in ("data", "attachment"):
            what += f" ({stream.codec_context.name if stream.codec_context else UNKNOWN_CODEC})"
        if is_needed:
            raise Refusal(
                f"{self._target}: this type of file cannot hold {what} without re-encoding; end the name in .mkv"
            )
        self._warn(f"{what}, which is left out")

    def _keep_looks(self, stream: VideoStream, copy: VideoStream) -> None:
        codec, shape = stream.codec_context, stream.sample_aspect_ratio
        if shape and shape != (codec.sample_aspect_ratio or 1):  # the container overrides the picture's own
            copy.codec_context.sample_aspect_ratio = shape
            if not self._is_mp4:  # PyAV cannot set what Matroska's writer reads
                self._warn(f"the pixel shape of {shape} as it is written here; choose .mp4 or set it in the player")
        if codec.name == "hevc" and self._is_mp4:  # Apple's players refuse FFmpeg's default, `hev1`
            copy.codec_context.codec_tag = "hev1" if self._is_from_mp4 and codec.codec_tag == "hev1" else "hvc1"

    def _kept_packets(self, source: InputContainer) -> Iterator[av.Packet]:
        with suppress(av.FFmpegError, IndexError):  # the reading has already warned of damage
            for packet in source.demux() if self._copies else ():
                if packet.size and packet.stream.index in self._copies:
                    yield packet

    def copy_until(self, time_s: float) -> None:
        while self._copied_s < time_s and (packet := next(self._packets, None)) is not None:
            if packet.dts is not None:
                self._copied_s = float(packet.dts * packet.time_base)
            if packet.is_discard and packet.stream.type == "video" and not self._is_mp4:
                self._warn("an edit list, so what was trimmed off the picture shows again; choose .mp4 or .mov")
            packet.stream = self._copies[packet.stream.index]
            self._out.mux(packet)
