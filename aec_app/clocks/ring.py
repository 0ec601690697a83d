"""A bounded history of frames, written by one thread and read by others, with no lock."""

import numpy as np


class Ring:
    """Frames are addressed by their count since the start. Old ones are overwritten."""

    def __init__(self, frames: int, channels: int) -> None:
        self.samples = np.full((frames, channels), 0, np.float32)  # touched now, so no page fault comes later
        self.written = 0

    def write(self, block: np.ndarray) -> None:
        size, end = len(self.samples), self.written + len(block)
        if (first := self.written % size) + len(block) <= size:
            self.samples[first : first + len(block)] = block
        else:
            self.samples[np.arange(max(self.written, end - size), end) % size] = block[-size:]
        self.written = end  # last, so that a reader never sees frames that are not there yet

    def read(self, start: int, stop: int) -> np.ndarray:
        """A copy of frames that the ring still holds. Those before the first are silent."""
        first = start % len(self.samples)
        head = self.samples[first : first + stop - start]
        rest = stop - start - len(head)
        return np.concatenate([head, self.samples[:rest]]) if rest else head.copy()
