"""Plays a recording before and after cancelling, and switches between the two at once."""

import threading
from pathlib import Path

import numpy as np
import soundfile
import soxr

from .listing import extra_settings, find_device, portaudio, routed

BLOCK_S = 0.03
BUFFER_S = 0.12


class ComparisonPlayer:
    """The two files have one rate and length. Set `after` to choose; `position_s` follows the sound."""

    def __init__(self, before: Path, after: Path, start_s: float, play_after: bool) -> None:
        self.after, self.position_s = play_after, start_s
        self.failure: str | None = None
        device = find_device(None, "output")
        with routed(device):
            self._stream = portaudio().OutputStream(
                device.rate, device=device.index, channels=1, latency=BUFFER_S, extra_settings=extra_settings(device)
            )
            self._stream.start()  # here, since WASAPI binds a stream to the thread that opened it
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(before, after), name="player", daemon=True)
        self._thread.start()

    def _run(self, before: Path, after: Path) -> None:
        try:
            with soundfile.SoundFile(before) as a, soundfile.SoundFile(after) as b:
                stream = self._stream
                resampler = soxr.ResampleStream(a.samplerate, stream.samplerate, 1)
                share, size = float(self.after), round(BLOCK_S * a.samplerate)
                for file in (a, b):
                    file.seek(min(round(self.position_s * a.samplerate), a.frames))
                while not self._stopped.is_set() and a.tell() < a.frames:
                    old, new = (file.read(size, "float32", always_2d=True).mean(axis=1) for file in (a, b))
                    fade = np.linspace(share, share := float(self.after), len(old), dtype=np.float32)
                    stream.write(resampler.resample_chunk(old + fade * (new - old)))
                    self.position_s = a.tell() / a.samplerate
        except (portaudio().PortAudioError, soundfile.SoundFileError) as error:
            self.failure = f"playback stopped: {error.args[0]}"

    @property
    def playing(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        self._stopped.set()
        self._thread.join(2)
        if not self._thread.is_alive():
            self._stream.close()
