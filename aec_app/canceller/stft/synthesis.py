"""STFT synthesis by weighted overlap-add.

Only what the output differs from the microphone by is resynthesized, so an untouched voice passes exactly.
"""

import numpy as np

from filters.kernels.jit import helper
from filters.kernels.layout import Number, Real
from filters.kernels.maths import single
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from .filterbank import FilterBank
from .fourier import Fourier, to_samples
from .input_buffer import InputBuffer, latest


class Synthesis(State):
    window: View[Real]
    fourier: Fourier
    change: Vector[Real]  # of the coming samples, by overlap-add
    hop: int
    dc_removed: float = 0.0

    @classmethod
    def of(cls, bank: FilterBank, fourier: Fourier) -> "Synthesis":
        window, change = bank.synthesis * (2 / bank.size), np.zeros(bank.latency + bank.hop, np.float32)
        return cls(window=window.astype(np.float32), fourier=fourier, change=change, hop=bank.hop)


@helper
def synthesise(s: Synthesis, mic: View[Number], out: View[Number], dc: float) -> None:
    """Move on by a hop. The offset `dc` is taken out too."""
    for g in range(len(mic)):
        s.fourier.bins[g] = out[g] - mic[g]
    frame, change = to_samples(s.fourier, len(mic)), s.change
    recent, kept = frame[len(frame) - len(s.window) :], change[s.hop :]
    for i in range(len(recent)):
        change[i] = kept[i] + recent[i] * s.window[i]
    before, step = single(s.dc_removed), single((dc - s.dc_removed) / s.hop)
    for i in range(s.hop):
        change[i] -= before + step * single(i)
    s.dc_removed = dc


@helper
def give(s: Synthesis, buffer: InputBuffer, out: Vector[Real]) -> None:
    """The output for the samples that the input buffer has just taken."""
    start = buffer.samples - len(out)
    late_mic, change = latest(buffer, buffer.mic, start, len(s.window)), s.change[start % s.hop :]
    for i in range(len(out)):
        out[i] = late_mic[i] + change[i]
