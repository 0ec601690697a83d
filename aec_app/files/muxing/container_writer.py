"""Writes a video or an M4A whose microphone track is the cleaned one. All else is copied as it is."""

import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer, OutputContainer

from ...errors import Refusal
from ..decoding import ffmpeg
from ..mp4.graft import Graft
from ..writing import CONTAINERS, whole_file
from .copied_tracks import CopiedTracks, keep_labels

LOSSLESS = ("flac", "alac", "pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le")
ENCODERS = {"aac": "aac", "opus": "libopus"} | {name: name for name in LOSSLESS}  # by the codec that they write
NOT_IN_QUICKTIME = {"opus", "flac"}  # FFmpeg lists them, and then refuses
BITS_A_CHANNEL = 96_000  # a second, at least
LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1")


def _add_track(out: OutputContainer, target: Path, old: AudioStream | None, rate: int, channels: int) -> AudioStream:
    """In the old track's codec where the container takes that."""
    codec = old.codec_context.codec.canonical_name if old else ""
    held = out.supported_codecs - (NOT_IN_QUICKTIME if out.format.name == "mov" else set())
    name = ENCODERS[codec if codec in ENCODERS and codec in held else CONTAINERS[target.suffix.lower()][1]]
    if channels > len(LAYOUTS):
        raise Refusal(f"{target}: a track cannot hold {channels} channels; use .wav")
    rates = av.Codec(name, "w").audio_rates or [rate]
    track = out.add_stream(name, min((r for r in rates if r >= rate), default=max(rates)), layout=LAYOUTS[channels - 1])
    assert isinstance(track, AudioStream)
    if name in ("flac", "alac"):
        track.codec_context.format = av.AudioFormat({"flac": "s32", "alac": "s32p"}[name])
    elif name not in LOSSLESS:
        bits = max(BITS_A_CHANNEL * channels, (old and old.codec_context.bit_rate) or 0)
        track.codec_context.bit_rate = min(bits, 4 * track.codec_context.sample_rate * channels)
    return track


def _time_line(original: Path, track: int) -> tuple[float, float]:
    """Where the decoded sound starts, and where a first packet that is held ends."""
    with ffmpeg.opened(original) as source:
        start_s, held_until_s = ffmpeg.lead_in_s(source, source.streams.audio[track])
        return start_s or ffmpeg.origin_s(source), held_until_s


class _NewTrack:
    """The cleaned sound, whose first sample stands at `origin_s`.

    Players differ on whether they honour a first packet that is held, so that is done as in the old track.
    """

    def __init__(self, out: OutputContainer, track: AudioStream, rate: int, origin_s: float, lead_in_s: float) -> None:
        self._out, self._track, self._rate = out, track, rate
        self._position, self._is_held = round(origin_s * rate), lead_in_s > 0 and track.codec_context.name == "aac"
        self._start = round(lead_in_s * rate) * self._is_held

    @property
    def time_s(self) -> float:
        return self._position / self._rate

    def write(self, block: np.ndarray | None) -> None:
        """None ends the track."""
        frame = None
        if block is not None:
            stop, self._position = (self._position + len(block),) * 2
            if not len(block := block[max(self._start + len(block) - stop, 0) :]):
                return
            samples = np.clip(block, -1, 1).astype(np.float32).reshape(1, -1)
            frame = av.AudioFrame.from_ndarray(samples, "flt", self._track.codec_context.layout.name)
            frame.sample_rate, frame.time_base, frame.pts = self._rate, Fraction(1, self._rate), stop - len(block)
        for packet in self._track.encode(frame):
            if self._is_held:
                packet.duration, packet.pts, packet.dts = (packet.duration or 0) + (packet.pts or 0), 0, 0
                self._is_held = False
            self._out.mux(packet)


def _graft_for(original: Path | None, source: InputContainer | None, track: int, target: Path) -> Graft | None:
    if original and source and "mp4" in source.format.name and target.suffix.lower() in (".mp4", ".mov"):
        with suppress(ValueError, struct.error):
            graft = Graft(original, source.streams.audio[track].id)
            return graft if graft.is_quicktime == (target.suffix.lower() == ".mov") else None
    return None


def _opened(file: BinaryIO, target: Path, source: InputContainer | None, graft: Graft | None) -> OutputContainer:
    kind, options = CONTAINERS[target.suffix.lower()][0], {}
    if graft:
        options["movie_timescale"] = str(graft.ticks_a_second)
    elif source and kind in ("mp4", "mov") and any("." in name for name in source.metadata):
        options["movflags"] = "use_metadata_tags"  # for names such as com.apple.quicktime.make
    return av.open(file, "w", kind, container_options=options, **ffmpeg.ANY_METADATA)  # type: ignore[call-overload]


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise
        raise Refusal(f"{path}: cannot hold these tracks ({error.strerror}); end the name in .mkv or .wav") from None


@contextmanager
def container_writer(
    path: Path, rate: int, channels: int, original: Path | None, track: int, warnings: list[str]
) -> Iterator[Callable[[np.ndarray], None]]:
    """`original` is the container whose audio track number `track`, from 0, is replaced."""
    with whole_file(path) as draft, draft.open("rb+") as file, ExitStack() as stack, _explained(path):
        source = stack.enter_context(ffmpeg.opened(original)) if original else None
        old, graft = source.streams.audio[track] if source else None, _graft_for(original, source, track, path)
        written = stack.enter_context(tempfile.TemporaryFile(dir=draft.parent)) if graft else file
        with _opened(written, path, source, graft) as out:
            others = CopiedTracks(None if graft else source, out, path, warnings)
            others.add(slice(old.index if old else 0))
            new = _add_track(out, path, old, rate, channels)
            origin_s = lead_in_s = 0.0
            if original and source and old:
                keep_labels(old, new)
                others.add(slice(old.index + 1, None))
                if others.are_timed or (graft and len(source.streams) > 1):
                    origin_s, lead_in_s = _time_line(original, track)
            sound = _NewTrack(out, new, rate, origin_s, lead_in_s)
            out.start_encoding()

            def write(block: np.ndarray) -> None:
                sound.write(block)
                others.copy_until(sound.time_s)

            yield write
            sound.write(None)
            others.copy_until(np.inf)
        if graft:
            graft.write(written, file)
