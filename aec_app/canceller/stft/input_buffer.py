"""Buffers the samples that come in, and notices what is wrong with them."""

from typing import NamedTuple

import numpy as np

from filters.kernels.jit import helper
from filters.kernels.layout import Real
from filters.kernels.maths import single
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View, as_array

from .dc import HARMFUL_DC, moments, track_dc
from .filterbank import HOPS_PER_FRAME, FilterBank

# Single precision keeps the loops over samples in full vectors.
LARGEST = single(1e5)  # beyond this a sample is damage, not sound
CLIPPED = single(0.98)
CLIPPED_SAMPLES = 2  # in one hop
MUTED_SAMPLES = 32  # zeros in a row; even a quiet 16-bit microphone has fewer


class InputBuffer(State):
    # Rings of samples. Each begins with a copy of its last `overlap` samples, so that any frame is contiguous.
    mic: Vector[Real]
    reference: View[Vector[Real]]  # one a loudspeaker
    overlap: int
    hop: int
    tracks_dc: bool
    samples: int = 0
    mic_dc: float = 0.0
    reference_dc: float = 0.0
    mic_dc_hops: int = 0
    reference_dc_hops: int = 0
    # For how much longer the frame holds each fault,
    muted_hops: int = 0
    clipped_hops: int = 0
    broken_hops: int = 0
    silent_hops: int = 0  # and for how long the microphone has given only zeros

    @classmethod
    def of(cls, bank: FilterBank, loudspeakers: int, past_hops: int, tracks_dc: bool) -> "InputBuffer":
        reference = np.zeros((loudspeakers, past_hops * bank.hop + 2 * bank.size), np.float32)
        mic = np.zeros(2 * bank.size, np.float32)
        return cls(mic=mic, reference=reference, overlap=bank.size, hop=bank.hop, tracks_dc=tracks_dc)

    @property
    def length(self) -> int:
        return len(self.reference[0]) - self.overlap

    def past(self, written: int, length: int) -> np.ndarray:
        """Of each reference channel, any number of samples that come before sample number `written`."""
        return as_array(self.reference).take(np.arange(written - length, written) % self.length + self.overlap, axis=1)

    def rewrite(self, past: np.ndarray) -> None:
        """Replace the last `length` samples of each reference channel."""
        ring = np.roll(np.where(abs(past) <= LARGEST, past, 0), self.samples % self.length, axis=1)
        as_array(self.reference)[:] = np.hstack([ring[:, -self.overlap :], ring])

    def set_channels(self, channels: int) -> None:
        """Go on with so many reference channels, each with the first one's past."""
        self.replace(reference=np.repeat(as_array(self.reference)[:1], channels, axis=0))


class InputFaults(NamedTuple):
    """Of the microphone's newest frame."""

    muted: bool  # in part,
    silent: bool  # or throughout
    clipped: bool
    broken: bool  # this one holds for the reference too


@helper
def latest(s: InputBuffer, ring: View[Real], written: int, length: int) -> View[Real]:
    """Up to a frame of a ring: the `length` samples that come before sample number `written`."""
    end = written % (len(ring) - s.overlap) + s.overlap
    return ring[end - length : end]


@helper
def _store(s: InputBuffer, ring: Vector[Real], samples: View[Real]) -> int:
    """Append samples, with silence in place of NaN and infinity. Returns how many those were."""
    size, broken = len(ring) - s.overlap, 0
    place = s.samples % size + s.overlap
    first, copy = ring[place:], ring[place - size * (place >= size) :]
    for i in range(len(samples)):
        sound = abs(samples[i]) <= LARGEST
        first[i] = samples[i] if sound else single(0.0)
        broken += not sound
    for i in range(len(samples) * (place >= size)):
        copy[i] = first[i]
    return broken


@helper
def take(s: InputBuffer, mic: View[Real], reference: View[Real], start: int, stop: int) -> None:
    """Take samples that do not run past the end of a hop. The reference's channels lie end to end."""
    broken = _store(s, s.mic, mic[start:stop])
    for speaker in range(len(s.reference)):
        broken += _store(s, s.reference[speaker], reference[speaker * len(mic) :][start:stop])
    if broken:
        s.broken_hops = HOPS_PER_FRAME + 1
    s.samples += stop - start
    if s.samples % s.hop == 0:
        _inspect(s)


@helper
def _inspect(s: InputBuffer) -> None:
    """Note a muted or clipped microphone for as long as it stays in the frame, and track DC."""
    mic = latest(s, s.mic, s.samples, s.hop)
    mean, power = moments(mic)
    clipped, ending = 0, False
    for i in range(len(mic)):
        clipped += (abs(mic[i]) >= CLIPPED) & (abs(mic[i]) <= single(1.0))
    for i in range(len(mic) - MUTED_SAMPLES, len(mic)):
        ending |= mic[i] != 0
    s.muted_hops = s.muted_hops - (s.muted_hops > 0) if ending else HOPS_PER_FRAME + 1
    s.clipped_hops = HOPS_PER_FRAME if clipped >= CLIPPED_SAMPLES else s.clipped_hops - (s.clipped_hops > 0)
    s.broken_hops -= s.broken_hops > 0
    s.silent_hops = 0 if power > 0 else s.silent_hops + 1
    if s.silent_hops >= HOPS_PER_FRAME:  # a muted microphone has no offset, and may come back with another
        s.mic_dc, s.mic_dc_hops = 0.0, 0
    elif s.tracks_dc and power > 0:
        s.mic_dc, s.mic_dc_hops = track_dc(s.mic_dc, s.mic_dc_hops, mean, power, 0.0)
    if s.tracks_dc:
        mean, power = moments(latest(s, s.reference[0], s.samples, s.hop))
        s.reference_dc, s.reference_dc_hops = track_dc(s.reference_dc, s.reference_dc_hops, mean, power, HARMFUL_DC)


@helper
def faults(s: InputBuffer) -> InputFaults:
    return InputFaults(s.muted_hops > 0, s.silent_hops >= HOPS_PER_FRAME, s.clipped_hops > 0, s.broken_hops > 0)
