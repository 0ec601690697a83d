"""Runs a stereo reference as mono for as long as both its channels carry the same sound, at about half the cost."""

from collections.abc import Iterator

import numpy as np

NARROWING_S = 10  # of the same sound, after which two channels become one again


class Width:
    def __init__(self, rate: int) -> None:
        self._patience = self._alike = NARROWING_S * rate  # frames

    def pieces(self, reference: np.ndarray) -> Iterator[tuple[int, int, int]]:
        """Where each part of a block starts and stops, and how many channels it needs. Block sizes do not matter."""
        if self._alike >= self._patience and reference[0].tobytes() == reference[1].tobytes():  # the usual, quickly
            yield 0, reference.shape[1], 1
            return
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
