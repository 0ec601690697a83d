"""Plays a simulated room through a sound server, and records what its sources give, with the time of arrival."""

import math
import time

import numpy as np
from scipy.signal import chirp, correlate

from aec_app.call.native.libpulse import Client

RATE = 48000
BLOCK_S, QUEUED_S = 0.0214, 0.3
LOOK_S = 1.0
MARK = (0.1 * chirp(np.arange(RATE // 5) / RATE, 300, 0.2, 4000) * np.hanning(RATE // 5)).astype(np.float32)


class Take:
    """What a source has given, and when."""

    def __init__(self, client: Client, source: str) -> None:
        self._recording, self._blocks = client.record("rig", source, RATE, 1, BLOCK_S), []
        self._frames, self._arrivals = 0, []

    def collect(self, now: float) -> None:
        for block in self._recording.blocks():
            self._blocks.append(block[:, 0])
            self._frames += len(block)
            self._arrivals.append((self._frames, now - self._frames / RATE))

    @property
    def samples(self) -> np.ndarray:
        return np.concatenate(self._blocks) if self._blocks else np.zeros(0, np.float32)

    def find(self, sound: np.ndarray, last_s: int | None = None) -> int:
        start = self._frames - last_s * RATE if last_s else 0
        return start + int(correlate(self.samples[start:], sound, "valid").argmax())

    def time_of(self, frame: int) -> float:
        """By the promptest arrivals around it, so that the recording's own blocks do not count."""
        origin = min((at for frames, at in self._arrivals if abs(frames - frame) < LOOK_S * RATE), default=math.nan)
        return origin + frame / RATE


class Rig:
    """The far end goes to `sink`, which leads to the loudspeaker `other`. The microphone is `room.monitor`."""

    def __init__(self, client: Client, sink: str, cleaned: str, channels: int = 1) -> None:
        self._client, self._channels = client, channels
        self._playbacks = [client.play("rig", sink, RATE, BLOCK_S, channels), client.play("rig", "room", RATE, BLOCK_S)]
        self.loudspeaker, self.mic, self.cleaned = (Take(client, n) for n in ("other.monitor", "room.monitor", cleaned))
        while not client.wait():
            pass

    def play(self, far: np.ndarray, mic: np.ndarray) -> None:
        left = [far if far.ndim > 1 else np.repeat(far[:, None], self._channels, axis=1), mic]
        while all(map(len, left)):
            self._client.wait()
            now = time.perf_counter()
            for take in (self.loudspeaker, self.mic, self.cleaned):
                take.collect(now)
            self._feed(left)
        for playback, rest in zip(self._playbacks, left, strict=True):
            if len(rest):
                playback.write(rest)

    def _feed(self, left: list[np.ndarray]) -> None:
        for index, playback in enumerate(self._playbacks):
            if (frames := round((QUEUED_S - playback.queued_s) * RATE)) >= BLOCK_S * RATE:
                playback.write(left[index][:frames])
                left[index] = left[index][frames:]

    def synchronise(self) -> None:
        """So that what is played next leaves the loudspeaker and reaches the microphone at the same moment."""
        quiet = np.zeros(4 * RATE, np.float32)
        self.play(
            np.concatenate([quiet, MARK, quiet[: 2 * RATE]]), np.concatenate([quiet, MARK[::-1], quiet[: 2 * RATE]])
        )
        played = self.loudspeaker.time_of(self.loudspeaker.find(MARK))
        late = round((self.mic.time_of(self.mic.find(MARK[::-1])) - played) * RATE)
        self.play(quiet[: RATE + max(late, 0)], quiet[: RATE + max(-late, 0)])
