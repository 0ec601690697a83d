"""Reads a stream of blocks in pieces of any length."""

from collections.abc import Iterator

import numpy as np

SKIPPED_AT_ONCE = 1 << 15


class BlockReader:
    """Takes any number of frames from a stream of blocks, with silence past its end."""

    def __init__(self, blocks: Iterator[np.ndarray], channels: int) -> None:
        self._blocks, self._held, self._silence = blocks, np.zeros((0, channels), np.float32), 0

    def shift(self, frames: int) -> None:
        """Delay what follows by inserting silence, or advance it by skipping."""
        frames, self._silence = min(frames + self._silence, 0), max(frames + self._silence, 0)
        for skipped in range(0, -frames, SKIPPED_AT_ONCE):
            self.take(min(SKIPPED_AT_ONCE, -frames - skipped))

    def take(self, frames: int) -> np.ndarray:
        silent = min(self._silence, frames)
        self._silence -= silent
        while len(self._held) < frames - silent and (block := next(self._blocks, None)) is not None:
            self._held = np.concatenate([self._held, block])
        taken, self._held = self._held[: frames - silent], self._held[frames - silent :]
        return taken if len(taken) == frames else np.pad(taken, ((silent, frames - silent - len(taken)), (0, 0)))
