"""STFT analysis of the microphone, and of the reference both as it came and delayed to match its echo."""

from typing import NamedTuple

import numpy as np

from filters.kernels.jit import helper
from filters.kernels.layout import BANDS, Number, Real, zeros
from filters.kernels.maths import like, maximum, nearest, single
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from .filterbank import SPEECH_GROUPS, FilterBank
from .fourier import Fourier, to_bins
from .input_buffer import InputBuffer, latest


class Analysis(State):
    window: View[Real]
    frequencies: View[Real]
    fourier: Fourier
    mic: Vector[Number]
    reference: View[Vector[Number]]  # each channel, and each again for a second loudspeaker,
    second: float = 0.0  # which is so many samples later
    unaligned: Vector[Number]  # the reference as it came, with its channels mixed
    frames: int = 0

    def set_layout(self, channels: int, second: float) -> None:
        """Go on with so many reference channels, and with a second loudspeaker unless its delay is 0."""
        self.replace(reference=zeros((channels * (2 if second else 1), len(self.mic)), BANDS.number), second=second)

    @classmethod
    def of(cls, bank: FilterBank, fourier: Fourier, loudspeakers: int) -> "Analysis":
        return cls(
            window=bank.analysis.astype(np.float32),
            frequencies=bank.frequencies(),
            fourier=fourier,
            mic=zeros(bank.groups, BANDS.number),
            reference=zeros((loudspeakers, bank.groups), BANDS.number),
            unaligned=zeros(bank.groups, BANDS.number),
        )


class Spectra(NamedTuple):
    mic: View[Number]
    reference: View[View[Number]]  # of each loudspeaker, aligned with its echo
    unaligned: View[Number]
    frames: int  # so far


@helper
def _spectrum(s: Analysis, buffer: InputBuffer, ring: View[Real], written: int, offset: float) -> View[Number]:
    frame, samples, dc = s.fourier.samples, latest(buffer, ring, written, len(s.window)), single(offset)
    for i in range(len(samples)):
        frame[i] = (samples[i] - dc) * s.window[i]
    return to_bins(s.fourier)


@helper
def _delayed(value: Number, angle: Real) -> Number:
    """Shifts a bin's phase back by an angle of up to π/2, which is half a sample at the highest frequency."""
    square = angle * angle
    cosine = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720 - square * (1 / 40320))))
    sine = angle * (1 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))))
    return value * like(value, cosine, 0 - sine)


@helper
def analyse_aligned(
    s: Analysis, buffer: InputBuffer, shift: float, hops_ago: int, reference: View[Vector[Number]]
) -> None:
    """Fill (loudspeakers, groups) with the reference, delayed by `shift` samples."""
    whole, channels = nearest(maximum(shift, 0.0)), len(buffer.reference)
    fraction = maximum(shift - whole, -0.5)
    for row in range(len(reference)):
        back = nearest(maximum(whole + s.second * (row >= channels), 0.0)) + hops_ago * buffer.hop
        bins = _spectrum(s, buffer, buffer.reference[row % channels], buffer.samples - back, buffer.reference_dc)
        for g in range(len(s.frequencies)):
            reference[row][g] = _delayed(bins[g], s.frequencies[g] * fraction)


@helper
def analyse(s: Analysis, buffer: InputBuffer, shift: float) -> Spectra:
    s.frames += 1
    bins = _spectrum(s, buffer, buffer.mic, buffer.samples, buffer.mic_dc)
    for g in range(len(s.mic)):
        s.mic[g], s.unaligned[g] = bins[g], 0.0
    for channel in range(len(buffer.reference)):
        bins = _spectrum(s, buffer, buffer.reference[channel], buffer.samples, buffer.reference_dc)
        for g in range(len(s.unaligned)):
            s.unaligned[g] += bins[g]
    analyse_aligned(s, buffer, shift, 0, s.reference)
    return Spectra(s.mic, s.reference, s.unaligned, s.frames)


@helper
def analyse_past(s: Analysis, buffer: InputBuffer, hops_ago: int, past: View[Vector[Number]]) -> None:
    """Fill (frames·channels, groups) with the reference as it came, up to 4 kHz, going back from so many hops ago."""
    channels = len(buffer.reference)
    for row in range(len(past)):
        written = buffer.samples - (hops_ago + row // channels) * buffer.hop
        bins = _spectrum(s, buffer, buffer.reference[row % channels], written, buffer.reference_dc)
        for g in range(SPEECH_GROUPS):
            past[row][g] = bins[g]


@helper
def mixed(reference: View[View[Number]], g: int) -> Number:
    """The loudspeakers together, each at about its own delay."""
    together = reference[0][g]
    for row in range(1, len(reference)):
        together += reference[row][g]
    return together
