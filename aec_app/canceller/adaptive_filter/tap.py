"""The adaptive filter's own output as samples, for a host that wants to tell its share from the suppressor's."""

import numpy as np

from filters.kernels.jit import helper
from filters.kernels.layout import Real
from filters.kernels.state import State
from filters.kernels.vectors import Vector, as_array

from ..stft.filterbank import FilterBank
from ..stft.fourier import Fourier
from ..stft.input_buffer import InputBuffer
from ..stft.synthesis import Synthesis, give

RING_HOPS = 4


class FilterTap(State):
    synthesis: Synthesis
    ring: Vector[Real]
    is_on: bool = False

    @classmethod
    def of(cls, bank: FilterBank, fourier: Fourier) -> "FilterTap":
        return cls(synthesis=Synthesis.of(bank, fourier), ring=np.zeros(RING_HOPS * bank.hop, np.float32))

    def latest(self, written: int, frames: int) -> np.ndarray:
        return as_array(self.ring).take(np.arange(written - frames, written), mode="wrap")


@helper
def record(s: FilterTap, buffer: InputBuffer, frames: int) -> None:
    """The frames have just been taken, and lie within one hop."""
    start = (buffer.samples - frames) % len(s.ring)
    give(s.synthesis, buffer, s.ring[start : start + frames])
