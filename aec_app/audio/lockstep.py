"""Pairs a microphone's stream with a reference that comes over another, on another clock.

Blocks come late by varying amounts but never early, so the earliest arrivals show where a stream stands. Frames are
paired by that, and the microphone waits for a late reference: a busy computer then moves no echo.
"""

import math
from collections.abc import Iterator

import numpy as np

from .ring import Ring
from .tape import KEPT_S, Tape, steered_speed

HOLD_S = 0.01  # by which the reference is made to lead; it covers what drift adds before the steering has caught up
PATIENCE_S = 0.15  # for a late reference. After that the microphone goes on alone
LINKING_S = 0.05  # a stream's first blocks do not show where it stands: PipeWire skips a cycle after them
FIRST_LOOK_S, LOOK_S = 0.15, 1.0
SLIP_S = 0.02  # streams that are further apart than this have lost sound, and are paired anew
DEAD_BAND_S, STEERING, MOST_STEERING = 0.003, 0.05, 500e-6  # gently, since the canceller has to follow
LONGEST_BLOCK_S = 0.03


class _Arrivals:
    """When a stream's first frame would have come, had it been as prompt as the promptest of late."""

    def __init__(self) -> None:
        self.origin_s = self.since_s = math.inf

    def note(self, now_s: float, written_s: float) -> None:
        if written_s > LINKING_S:
            self.origin_s, self.since_s = min(now_s - written_s, self.origin_s), min(now_s, self.since_s)


class Lockstep:
    """`put_reference` may have a thread of its own. Times are of any one clock."""

    def __init__(self, rate: int, reference_rate: int, loudspeakers: int, hold_s: float) -> None:
        self._rate, self._loudspeakers, self.hold_s, self._paired_hold_s = rate, loudspeakers, hold_s, math.nan
        self._mic, self._taken = Ring(KEPT_S * rate, 1), 0
        self._tape = Tape(reference_rate, rate, loudspeakers)
        self._heard, self._played = _Arrivals(), _Arrivals()
        self.dropouts = 0

    @property
    def is_paired(self) -> bool:
        return self._paired_hold_s == self.hold_s

    def put_reference(self, block: np.ndarray, now_s: float) -> None:
        self._tape.write(block)
        self._played.note(now_s, self._tape.written / self._tape.rate)

    def put_mic(self, block: np.ndarray, now_s: float) -> None:
        self._mic.write(block)
        self._heard.note(now_s, self._mic.written / self._rate)
        self._taken = max(self._taken, self._mic.written - (KEPT_S - 1) * self._rate)
        if now_s - max(self._heard.since_s, self._played.since_s) > (LOOK_S if self.is_paired else FIRST_LOOK_S):
            self._compare()

    def _compare(self) -> None:
        tape = self._tape
        due = (self._heard.origin_s + self._taken / self._rate + self.hold_s - self._played.origin_s) * tape.rate
        excess_s = (due - tape.position) / tape.rate
        self._heard, self._played = _Arrivals(), _Arrivals()
        if self.is_paired and abs(excess_s) < SLIP_S:
            tape.speed = steered_speed(excess_s, DEAD_BAND_S, STEERING, MOST_STEERING)
        else:
            self.dropouts += self.is_paired
            tape.position, tape.speed, self._paired_hold_s = float(round(due)), 1.0, self.hold_s

    def pairs(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The blocks of microphone and reference that are ready. On the microphone's thread."""
        while True:
            waiting, hold = self._mic.written - self._taken, round(self.hold_s * self._rate)
            ready = min(waiting, self._tape.readable) if self.is_paired else waiting - hold
            if ready <= 0:
                if waiting < hold + PATIENCE_S * self._rate:
                    return
                self._paired_hold_s, self._played, self.dropouts = math.nan, _Arrivals(), self.dropouts + 1
                continue
            frames = min(ready, round(LONGEST_BLOCK_S * self._rate))
            reference = self._tape.read(frames) if self.is_paired else np.zeros((frames, self._loudspeakers), "f4")
            self._taken += frames
            yield self._mic.read(self._taken - frames, self._taken), reference
