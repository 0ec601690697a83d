"""The last seconds of a stream as GCC-PHAT needs them: whitened, and cut to 4 kHz."""

import numpy as np

from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.layout import BANDS, Number, Real, zeros
from filters.kernels.maths import abs2, nearest, smooth, sqrt, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View, as_array

from ..events import Events
from ..stft.analysis import Spectra
from ..stft.filterbank import HOPS_PER_FRAME, SPEECH_GROUPS, SPEECH_SIZE, FilterBank, speech
from ..stft.fourier import Fourier, to_samples
from .gcc_phat import FAINT_SHARE, SILENT, sine_window

MIC, ERROR, REFERENCE = range(3)
STRIDE = 2  # hops between two frames
POINTS = SPEECH_SIZE // HOPS_PER_FRAME  # in a hop
LONGEST_HOPS = 256  # of the microphone, in one search
USUAL_MEMORY = 0.98
UNIT = 1024  # of the 16-bit rings. A click, whitened, reaches 23


class History(State):
    usual: View[Vector[Real]]  # each signal's mean power
    newest: View[Vector[Number]]  # and its newest frame, whitened
    fourier: Fourier
    window: View[Real]
    # Rings, shaped (hops, points).
    mic: View[Vector[int]]
    error: View[Vector[int]]
    reference: View[Vector[int]]
    hops: int = 0
    idle_hops: int = 0  # for which the reference has been silent

    @classmethod
    def of(cls, bank: FilterBank, fourier: Fourier) -> "History":
        lengths = LONGEST_HOPS, LONGEST_HOPS, LONGEST_HOPS + bank.lags
        mic, error, reference = (zeros((hops, POINTS), np.dtype(np.int16)) for hops in lengths)
        return cls(
            usual=zeros((len(lengths), SPEECH_GROUPS), BANDS.real), fourier=fourier,
            newest=zeros((len(lengths), SPEECH_GROUPS), BANDS.number),
            mic=mic, error=error, reference=reference, window=sine_window(SPEECH_SIZE) * (UNIT / 8),
        )  # fmt: skip

    def last(self, signal: int, hops: int) -> np.ndarray:
        ring = as_array((self.mic, self.error, self.reference)[signal])
        return ring.take(np.arange(self.hops - hops, self.hops), axis=0, mode="wrap") * np.float32(1 / UNIT)


@helper
def _whiten(s: History, signal: int, frame: View[Number]) -> None:
    usual = s.usual[signal]
    for g in range(SPEECH_GROUPS):
        usual[g] = smooth(usual[g], abs2(frame[g]), USUAL_MEMORY)
        size = sqrt(abs2(frame[g]) + FAINT_SHARE * usual[g] + SILENT)
        s.fourier.bins[g] = s.newest[signal][g] = frame[g] * (speech(g) / size)


@helper
def _overlap_add(s: History, samples: View[Real], ring: View[Vector[int]]) -> None:
    for part in range(HOPS_PER_FRAME):
        row, start = ring[(s.hops + len(ring) - HOPS_PER_FRAME + part) % len(ring)], part * POINTS
        frame, window = samples[start:], s.window[start:]
        for i in range(POINTS):
            row[i] = nearest(frame[i] * window[i]) + row[i] * (part < HOPS_PER_FRAME - STRIDE)


@helper
def record(s: History, spectra: Spectra, error: View[Number], events: Events) -> bool:
    """Whether this hop has added a frame. A signal's power here is about 1 while it sounds."""
    for hop in range(len(s.reference) if events.reference_rewritten else 0):
        for i in range(POINTS):
            s.reference[hop][i] = 0
    if spectra.frames % STRIDE:
        return False
    s.hops += STRIDE
    for signal in range(len(s.usual)):
        _whiten(s, signal, spectra.mic if signal == MIC else error if signal == ERROR else spectra.unaligned)
        ring = s.mic if signal == MIC else s.error if signal == ERROR else s.reference
        _overlap_add(s, to_samples(s.fourier, SPEECH_GROUPS), ring)
    power = nothing()
    for g in range(SPEECH_GROUPS):
        power += abs2(spectra.unaligned[g]) * speech(g)
    s.idle_hops = 0 if total(power) > SILENT * SPEECH_SIZE / 2 else s.idle_hops + STRIDE
    return True
