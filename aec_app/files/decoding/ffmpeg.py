"""Decodes whatever FFmpeg reads, through PyAV, on the container's own time line."""

import ctypes
import itertools
import platform
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import Container, InputContainer
from av.stream import Disposition, Stream

from ...errors import Refusal
from ..mp4.one_track import OneTrack
from .choice import UNKNOWN_CODEC
from .headers import Header

# Formats that name other files or addresses. Only the named file is ever opened.
POINTING_FORMATS = {"hls", "concat", "dash", "imf", "sdp", "rtp", "rtsp", "sap", "lavfi", "avisynth", "vapoursynth"}
POINTING_FORMATS |= {"image2", "vobsub", "webm_dash_manifest", "tty"}
PLAYLIST_MARKS = (b"#extm3u", b"ffconcat", b"[playlist]", b"<mpd", b"<asx", b"<playlist", b"<?wpl", b"v=0")
PROTECTED_TAGS = ("drms", "aavd", "enca")
SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_24"}  # a codec that decodes to floats has no sample format

JITTER_S = 0.015  # timestamps may be off by this much with no sample lost
# Past these a timestamp has started anew, as in files that were joined, and the sound simply goes on.
LONGEST_OVERLAP_S, LONGEST_GAP_S = 0.5, 3600.0
SHORT_BY_S = 0.25  # less sound than the header states by this much means truncation
BLOCK = 1 << 15
# Titles are not always UTF-8. PyAV 19 takes any, and has no such argument.
ANY_METADATA = {"metadata_errors": "surrogateescape"} if hasattr(Container, "metadata_errors") else {}
M_MMAP_THRESHOLD, LARGE_BYTES = -3, 1 << 20


class Unreadable(Exception):
    """FFmpeg makes nothing of the file."""


def _map_large_blocks() -> None:
    """FFmpeg builds a long file's index twice over, in tens of megabytes that glibc's heap would keep for good."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, LARGE_BYTES)


@contextmanager
def opened(path: Path, mp4_track_id: int | None = None) -> Iterator[InputContainer]:
    _map_large_blocks()
    options = {
        "format_whitelist": ",".join(sorted(av.formats_available - POINTING_FORMATS)),
        "protocol_whitelist": "none",
    }
    with path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as file:  # nameless: the content decides
        if any(
            mark in file.peek(200)[:200].lower().lstrip()[: 200 if mark[:1] == b"<" else 16] for mark in PLAYLIST_MARKS
        ):
            raise Refusal(f"{path}: this is a playlist, which only points to other files; name the recording itself")
        shown = file if mp4_track_id is None else OneTrack(file, mp4_track_id)
        try:
            container = av.open(shown, "r", container_options=options, **ANY_METADATA)  # type: ignore[call-overload]
        except (av.FFmpegError, OSError) as error:
            raise Unreadable((error.strerror or str(error)).lower()) from None
        with container:
            yield container


def origin_s(container: InputContainer) -> float:
    """Where the time line starts."""
    return max(container.start_time or 0, 0) / av.time_base


def lead_in_s(container: InputContainer, stream: AudioStream) -> tuple[float, float]:
    """Where the first AAC packet would start if it were not held from time 0, and where it ends. Reads two packets.

    A recorder that writes no edit list lines its sound up by holding that packet, which is only the encoder's priming.
    """
    with suppress(av.FFmpegError, ValueError):
        first, second = (float((p.pts or 0) * p.time_base) for p in itertools.islice(container.demux(stream), 2))
        codec = stream.codec_context
        if codec.name == "aac" and codec.sample_rate and first == 0:
            start = second - codec.frame_size / codec.sample_rate
            return (start, second) if JITTER_S < start < LONGEST_OVERLAP_S else (0.0, 0.0)
    return 0.0, 0.0


def is_cover(stream: Stream) -> bool:
    return bool(stream.disposition & Disposition.attached_pic)


def _describe(stream: AudioStream) -> str:
    title = stream.metadata.get("title") or stream.metadata.get("name") or stream.metadata.get("handler_name", "")
    named = f'"{title}", ' * (title not in ("", "SoundHandler"))
    codec = stream.codec_context
    return f"{named}{codec.name}, {codec.channels} ch, {codec.sample_rate} Hz" if codec else named + UNKNOWN_CODEC


def _is_protected(container: InputContainer, stream: AudioStream) -> bool:
    if stream.codec_context and stream.codec_context.codec_tag.lower() in PROTECTED_TAGS:
        return True
    try:
        return any(packet.has_sidedata("encryption_info") for packet in itertools.islice(container.demux(stream), 8))
    except av.FFmpegError:
        return False


def list_tracks(path: Path) -> list[str]:
    with opened(path) as container:
        if not container.streams.audio:
            if not container.streams.video:
                raise Unreadable("it holds no sound")
            raise Refusal(f"{path}: this video or picture has no sound; record it again with the microphone on")
        return [_describe(stream) for stream in container.streams.audio]


class ContainerDecoder:
    """One audio track, counted from 0. `trouble` is known once `blocks` has been read to its end."""

    def __init__(self, path: Path, track: int, header: Header) -> None:
        self._path, self._track, self._is_cut, self.trouble = path, track, header.truncated, ""
        with opened(path) as container:
            stream = container.streams.audio[track]
            held_s = lead_in_s(container, stream)[0] if stream.codec_context else 0.0
            if _is_protected(container, stream):
                raise Refusal(f"{path}: the sound is protected (DRM) and cannot be read; export it unprotected")
            codec = stream.codec_context
            if not (codec and codec.sample_rate and codec.channels):
                raise Unreadable("its codec is unknown, or its header is damaged")
            self.rate, self.channels = codec.sample_rate, codec.channels
            self.subtype = SUBTYPES.get(codec.format.packed.name if codec.format else "", "COMPRESSED")
            self._stated_s = 0.0 if header.guesses_length else self._stated_end_s(container, stream)
            self._origin_s, self._stated_s = held_s or origin_s(container), self._stated_s - held_s
            self._is_alone = not held_s and sum(not is_cover(s) for s in container.streams) == 1
            self._mp4_track_id = stream.id if "mp4" in container.format.name else None

    @staticmethod
    def _stated_end_s(container: InputContainer, stream: AudioStream) -> float:
        if container.format.name in ("aac", "ac3", "eac3", "amr", "mpeg", "mpegts"):  # these only guess
            return 0.0
        if hours_minutes_seconds := re.fullmatch(r"(\d+):(\d+):([\d.]+)", stream.metadata.get("DURATION", "")):
            hours, minutes, seconds = map(float, hours_minutes_seconds.groups())
            return 3600 * hours + 60 * minutes + seconds - origin_s(container)
        if stream.duration and stream.time_base:
            return float(stream.duration * stream.time_base)
        return (container.duration or 0) / av.time_base * (len(container.streams) == 1)

    def _frames(self, container: InputContainer, stream: AudioStream) -> Iterator[av.AudioFrame]:
        """A packet that does not decode leaves a gap, and the rest goes on."""
        self._lost_packets = 0
        try:
            for packet in container.demux(stream):
                try:
                    yield from stream.decode(packet)
                except av.FFmpegError:
                    self._lost_packets += 1
        except (av.FFmpegError, IndexError):
            self._lost_packets += 1

    def _timed(self, container: InputContainer) -> Iterator[np.ndarray]:
        tracks = container.streams.audio
        stream = tracks[self._track if len(tracks) > 1 else 0]
        layout, origin = stream.codec_context.layout, self._origin_s
        position, kind, converter = 0, None, av.AudioResampler()
        for frame in self._frames(container, stream):
            if kind != (kind := (frame.format.name, frame.layout.nb_channels, frame.sample_rate)):
                converter = av.AudioResampler("fltp", frame.layout if kind[1] == self.channels else layout, self.rate)
            time_s, frame.pts = frame.time, None
            late_s = 0.0 if time_s is None else time_s - origin - position / self.rate
            if (self._is_alone and not position) or not -LONGEST_OVERLAP_S < late_s < LONGEST_GAP_S:
                origin, late_s = origin + late_s, 0.0
            late = round(late_s * self.rate) if abs(late_s) > JITTER_S or not position else 0
            for start in range(0, late, BLOCK):
                yield np.zeros((self.channels, min(BLOCK, late - start)), np.float32)
            position += max(late, 0)
            for converted in converter.resample(frame):
                samples = converted.to_ndarray()[:, max(-late, 0) :]
                position += samples.shape[1]
                yield samples
        self._note_trouble(position / self.rate)

    def _note_trouble(self, seconds: float) -> None:
        if self._is_cut or seconds < self._stated_s - SHORT_BY_S:
            self.trouble = f"the file is truncated; using the {seconds:.1f} s that are there"
        elif self._lost_packets:
            self.trouble = f"the file is damaged in {self._lost_packets} places; using the {seconds:.1f} s that decode"

    def blocks(self) -> Iterator[np.ndarray]:
        with opened(self._path, self._mp4_track_id) as container:
            pieces, held = [], 0
            for samples in self._timed(container):
                pieces.append(samples)
                if (held := held + samples.shape[1]) >= BLOCK:
                    yield np.ascontiguousarray(np.concatenate(pieces, axis=1).T)
                    pieces, held = [], 0
            if held:
                yield np.ascontiguousarray(np.concatenate(pieces, axis=1).T)
