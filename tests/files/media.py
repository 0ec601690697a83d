"""Makes videos and compressed sound files as recorders do, and looks into them."""

from fractions import Fraction

import av
import numpy as np
import soxr
from sounds import RATE

CODECS = {".mp4": "aac", ".m4a": "aac", ".mov": "aac", ".mkv": "flac", ".webm": "libopus", ".mp3": "libmp3lame"}
CODECS |= {".aac": "aac", ".ogg": "libopus"}
TRACK_RATE, FRAMES_A_SECOND = 48000, 5


def record(path, *tracks, video_s=0, starts=None, dropped=None, options=None):
    """`starts` gives each track's first timestamp, and `dropped` when the first loses its packets."""
    with av.open(str(path), "w", options=options) as out:
        picture = out.add_stream("libvpx" if path.suffix == ".webm" else "mpeg4", FRAMES_A_SECOND) if video_s else None
        streams = [out.add_stream(CODECS[path.suffix], TRACK_RATE, layout="mono") for _ in tracks]
        for number, stream in enumerate(streams):
            stream.bit_rate, stream.metadata["title"] = 160_000, ["Mic", "Desktop", "Music"][number]
        packets = []
        if picture:
            picture.width = picture.height = 32
            for number in range(video_s * FRAMES_A_SECOND):
                packets += picture.encode(av.VideoFrame.from_ndarray(np.full((32, 32, 3), 5 * number % 256, np.uint8)))
            packets += picture.encode(None)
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


def sound_of(path, track=0):
    """At RATE, from the moment that the picture starts."""
    with av.open(str(path)) as container:
        origin = (
            container.streams.video[0].start_time * container.streams.video[0].time_base
            if container.streams.video
            else 0
        )
        frames, converter = list(container.decode(audio=track)), av.AudioResampler("flt", "mono")
        late = round((frames[0].time - origin) * frames[0].sample_rate)
        samples = np.concatenate([part.to_ndarray()[0] for frame in frames for part in converter.resample(frame)])
    return soxr.resample(np.pad(samples, (max(late, 0), 0))[max(-late, 0) :], frames[0].sample_rate, RATE)
