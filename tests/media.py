"""Makes videos and compressed sound files as recorders do, and looks into them."""

from fractions import Fraction

import av
import numpy as np
import soxr
from sounds import RATE

CODECS = {".mp4": "aac", ".m4a": "aac", ".mov": "aac", ".mkv": "flac", ".webm": "libopus", ".mp3": "libmp3lame"}
CODECS |= {".aac": "aac", ".ogg": "libopus", ".wav": "pcm_s16le"}
TRACK_RATE, FRAMES_A_SECOND = 48000, 5


def add_chapters(out):
    times = [{"id": n, "start": n, "end": n + 1, "time_base": Fraction(1)} for n in range(2)]
    out.set_chapters([each | {"metadata": {"title": title}} for each, title in zip(times, ("One", "Two"), strict=True)])


def _film(out, seconds, codec, tag, shape):
    picture = out.add_stream(codec, FRAMES_A_SECOND if codec != "libx264" else 25)
    picture.width = picture.height = 64
    if codec == "libx265":
        picture.codec_context.options = {"x265-params": "log-level=0"}
    if tag:
        picture.codec_context.codec_tag, picture.codec_context.sample_aspect_ratio = tag, Fraction(*shape)
    shades = (5 * number % 256 for number in range(seconds * round(float(picture.codec_context.framerate))))
    frames = [av.VideoFrame.from_ndarray(np.full((64, 64, 3), shade, np.uint8)) for shade in shades]
    return [packet for frame in (*frames, None) for packet in picture.encode(frame)]


def record(
    path, *tracks, video_s=0, starts=None, dropped=None, options=None, codec=None, tag=None, shape=None,
    sound_codec=None, metadata=(), prepare=lambda out: None, titles=("Mic", "Desktop", "Music"),
):  # fmt: skip
    """`starts` gives each track's first timestamp, and `dropped` when the first loses its packets."""
    with av.open(str(path), "w", container_options=options) as out:
        out.metadata.update(metadata)
        prepare(out)
        codec = codec or ("libvpx" if path.suffix == ".webm" else "mpeg4")
        packets = _film(out, video_s, codec, tag, shape) if video_s else []
        streams = [out.add_stream(sound_codec or CODECS[path.suffix], TRACK_RATE, layout="mono") for _ in tracks]
        for number, stream in enumerate(streams):
            stream.bit_rate, stream.metadata["title"] = 160_000, titles[number]
        for stream, samples, start in zip(streams, tracks, starts or [0] * len(tracks), strict=True):
            frame = av.AudioFrame.from_ndarray(
                soxr.resample(samples, RATE, TRACK_RATE).astype(np.float32)[None], "flt", "mono"
            )
            frame.sample_rate, frame.time_base, frame.pts = (
                TRACK_RATE,
                Fraction(1, TRACK_RATE),
                round(start * TRACK_RATE),
            )
            made = stream.encode(frame) + stream.encode(None)
            gap = dropped if dropped and stream is streams[0] else (0, 0)
            packets += [
                packet for packet in made if not (packet.size and gap[0] < packet.pts * packet.time_base < gap[1])
            ]
        out.mux(sorted((p for p in packets if p.size), key=lambda packet: packet.dts * packet.time_base))
    return path


def packets_of(path, index):
    with av.open(str(path)) as container:
        return [bytes(packet) for packet in container.demux(container.streams[index]) if packet.size]


def sound_of(path, track=0, timed=True):
    """At RATE. If `timed`, as a player has it that honours the timestamps, from the moment that the picture starts."""
    with av.open(str(path)) as container:
        pictures = container.streams.video
        origin = float(pictures[0].start_time * pictures[0].time_base) if pictures else 0
        frames, converter = list(container.decode(audio=track)), av.AudioResampler("flt", "mono")
        rate, middle = frames[0].sample_rate, len(frames) // 4
        late = round((frames[middle].time - origin) * rate) - sum(frame.samples for frame in frames[:middle])
        samples = np.concatenate([part.to_ndarray()[0] for frame in frames for part in converter.resample(frame)])
    return soxr.resample(np.pad(samples, (max(late, 0), 0))[max(-late, 0) :] if timed else samples, rate, RATE)


def boxes_of(path):
    """An MP4's boxes by their places, such as moov/trak1/edts. Those that hold others are empty."""

    def inside(content, prefix):
        tracks = 0
        while content:
            size, kind, start = int.from_bytes(content[:4]), content[4:8].decode("latin-1"), 8
            size, start = (int.from_bytes(content[8:16]), 16) if size == 1 else (size, start)
            tracks += kind == "trak"
            name, is_nest = prefix + kind + str(tracks) * (kind == "trak"), kind in "moov trak mdia minf stbl"
            yield name, b"" if is_nest else content[start:size]
            yield from inside(content[start:size] * is_nest, name + "/")
            content = content[size:]

    return dict(inside(path.read_bytes(), ""))
