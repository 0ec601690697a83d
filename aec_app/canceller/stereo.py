"""Runs a stereo reference as mono for as long as both its channels carry the same sound, at about half the cost."""

from collections.abc import Iterator

import numpy as np

NARROWING_S = 10  # of the same sound, after which two channels become one again


class StereoDetector:
    def __init__(self, rate: int) -> None:
        self._patience = self._alike = NARROWING_S * rate  # frames

    def as_mono(self, block: object) -> np.ndarray | None:
        """Of a block that is shaped (frames, 2), if all of it needs one channel."""
        if self._alike < self._patience or type(block) is not np.ndarray or block.shape[1:] != (2,):
            return None
        left = block[:, 0].copy()
        return left if left.tobytes() == block[:, 1].tobytes() else None

    def pieces(self, reference: np.ndarray) -> Iterator[tuple[int, int, int]]:
        """Where each part of a block starts and stops, and how many channels it needs. Block sizes do not matter."""
        differing, start, frames = np.flatnonzero(reference[0] != reference[1]), 0, reference.shape[1]
        while start < frames:
            ahead = differing[np.searchsorted(differing, start) :]
            if self._alike >= self._patience:
                stop, width = int(ahead[0]) if len(ahead) else frames, 1
                self._alike *= stop == frames
            else:
                stop, width = min(start + self._patience - self._alike, frames), 2
                ahead = ahead[ahead < stop]
                self._alike = stop - 1 - int(ahead[-1]) if len(ahead) else self._alike + stop - start
            if stop > start:
                yield start, stop, width
            start = stop
