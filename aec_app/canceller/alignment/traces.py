"""The last seconds of sound as the search wants them: up to 4 kHz, and with every time and frequency alike loud."""

import numpy as np

from filters.kernels.groups import nothing, store_group
from filters.kernels.jit import helper
from filters.kernels.layout import BANDS, Number, Real, zeros
from filters.kernels.maths import abs2, smooth, sqrt, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View, as_array

from ..framing.filterbank import HOPS_PER_FRAME, SPEECH_GROUPS, FilterBank, speech
from ..framing.fourier import Transform, to_frames
from .peak import FINE_SIZE

MIC, LEFT, REFERENCE, SIGNALS = range(4)  # the second is the filters' output
STRIDE = 2  # hops between two frames
POINTS = FINE_SIZE // HOPS_PER_FRAME  # in a hop
LONGEST_HOPS = 256  # of the microphone, in one look
USUAL_MEMORY = 0.98
FAINT_SHARE = 0.02  # bands below this share of their usual power count less than fully
FAINTEST = 1e-10  # power below which a signal is taken as silent, -100 dBFS


class Traces(State):
    usual: View[Vector[Real]]
    window: View[Real]
    transform: Transform  # its spectra are the newest frames, whitened
    # Rings, shaped (hops, points).
    mic: View[Vector[Real]]
    left: View[Vector[Real]]
    reference: View[Vector[Real]]
    hops: int = 0
    idle_hops: int = 0  # for which the reference has been silent

    @classmethod
    def of(cls, bank: FilterBank) -> "Traces":
        lengths = LONGEST_HOPS, LONGEST_HOPS, LONGEST_HOPS + bank.lags
        mic, left, reference = (zeros((hops, POINTS), np.dtype(np.float32)) for hops in lengths)
        return cls(
            usual=zeros((SIGNALS, SPEECH_GROUPS), BANDS.real), transform=Transform.of(FINE_SIZE, 4), mic=mic, left=left,
            reference=reference, window=np.sin(np.pi * (np.arange(FINE_SIZE, dtype=np.float32) + 0.5) / FINE_SIZE),
        )  # fmt: skip

    def last(self, signal: int, hops: int) -> np.ndarray:
        ring = as_array((self.mic, self.left, self.reference)[signal])
        return ring.take(np.arange(self.hops - hops, self.hops), axis=0, mode="wrap")


@helper
def _whiten(s: Traces, signal: int, frame: View[Number]) -> None:
    usual = s.usual[signal]
    for g in range(SPEECH_GROUPS):
        usual[g] = smooth(usual[g], abs2(frame[g]), USUAL_MEMORY)
        size = sqrt(abs2(frame[g]) + FAINT_SHARE * usual[g] + FAINTEST)
        store_group(s.transform.spectra[signal], g, frame[g] * (speech(g) / size))


@helper
def _overlap(s: Traces, signal: int, ring: View[Vector[Real]]) -> None:
    for part in range(HOPS_PER_FRAME):
        row, start = ring[(s.hops + len(ring) - HOPS_PER_FRAME + part) % len(ring)], part * POINTS
        frame, window = s.transform.frames[signal][start:], s.window[start:]
        for i in range(POINTS):
            row[i] = row[i] + frame[i] * window[i] if part < HOPS_PER_FRAME - STRIDE else frame[i] * window[i]


@helper
def record(s: Traces, heard: View[Number], left: View[Number], reference: View[Number]) -> None:
    """Call it every STRIDE hops. A trace's power is about 1 while its signal sounds."""
    s.hops += STRIDE
    for signal in range(SIGNALS):
        _whiten(s, signal, heard if signal == MIC else left if signal == LEFT else reference)
    power = nothing()
    for g in range(SPEECH_GROUPS):
        power += abs2(reference[g]) * speech(g)
    s.idle_hops = 0 if total(power) > FAINTEST * FINE_SIZE / 2 else s.idle_hops + STRIDE
    to_frames(s.transform, 1 / 16)
    for signal in range(SIGNALS):
        _overlap(s, signal, s.mic if signal == MIC else s.left if signal == LEFT else s.reference)
