"""A bounded history of frames, written by one thread and read by others, with no lock."""

import numpy as np


class Ring:
    """Frames are addressed by their count since the start. Old ones are overwritten."""

    def __init__(self, frames: int, channels: int) -> None:
        self.samples = np.full((frames, channels), 0, np.float32)  # touched now, so no page fault comes later
        self.written = 0

    def write(self, block: np.ndarray) -> None:
        size, end = len(self.samples), self.written + len(block)
        block = block[-size:]
        first = (end - len(block)) % size
        fits = min(len(block), size - first)
        self.samples[first : first + fits] = block[:fits]
        self.samples[: len(block) - fits] = block[fits:]
        self.written = end  # last, so that a reader never sees frames that are not there yet

    def read(self, start: int, stop: int) -> np.ndarray:
        """A copy of frames that the ring still holds. Those before the first are silent."""
        first = start % len(self.samples)
        head = self.samples[first : first + stop - start]
        return np.concatenate([head, self.samples[: stop - start - len(head)]])
