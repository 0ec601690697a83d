"""Turns the newest frames of microphone and reference into bands."""

from typing import NamedTuple

import numpy as np

from filters.kernels.groups import load_group
from filters.kernels.jit import helper
from filters.kernels.layout import BANDS, Number, Real, zeros
from filters.kernels.maths import like, maximum, nearest, single
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from .filterbank import SPEECH_GROUPS, FilterBank
from .fourier import Transform, to_spectra
from .intake import Intake, latest


class Analysis(State):
    window: View[Real]
    frequencies: View[Real]
    transform: Transform  # the aligned references, those as they came, and the microphone
    heard: Vector[Number]
    played: View[Vector[Number]]  # each channel, and each again for a second loudspeaker,
    second: float = 0.0  # which is so many samples later
    newest: Vector[Number]  # the reference as it came, with the loudspeakers mixed
    past: View[View[Vector[Number]]]
    frames: int = 0

    def aim(self, places: int, second: float) -> None:
        rows = places * len(self.past[0])
        played, transform = (
            zeros((rows, len(self.heard)), BANDS.number),
            Transform.of(len(self.window), -(-(rows + len(self.past[0]) + 1) // 4) * 4),
        )
        self.replace(played=played, transform=transform, second=second)

    @classmethod
    def of(cls, bank: FilterBank, loudspeakers: int, past_hops: int) -> "Analysis":
        return cls(
            window=bank.analysis.astype(np.float32),
            frequencies=bank.frequencies(),
            transform=Transform.of(bank.size, 4 * loudspeakers),
            heard=zeros(bank.groups, BANDS.number),
            played=zeros((loudspeakers, bank.groups), BANDS.number),
            newest=zeros(bank.groups, BANDS.number),
            past=zeros((past_hops, loudspeakers, SPEECH_GROUPS), BANDS.number),
        )


class History(NamedTuple):
    """The reference as it came, up to 4 kHz: a ring of (frames, loudspeakers, groups)."""

    ring: View[View[View[Number]]]
    frames: int  # so far
    newest: View[Number]  # in all bands, with the loudspeakers mixed


@helper
def ago(history: History, hops: int) -> View[View[Number]]:
    return history.ring[(history.frames - hops) % len(history.ring)]


@helper
def _window(s: Analysis, row: int, ring: View[Real], written: int, offset: float) -> None:
    frame, samples, dc = s.transform.frames[row], latest(ring, written, len(s.window)), single(offset)
    for i in range(len(frame)):
        frame[i] = (samples[i] - dc) * s.window[i]


@helper
def delayed(value: Number, angle: Real) -> Number:
    """Turns a band back by an angle of up to π/2, which is half a sample at the highest frequency."""
    square = angle * angle
    cosine = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720 - square * (1 / 40320))))
    sine = angle * (1 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))))
    return value * like(value, cosine, 0 - sine)


@helper
def analyse_aligned(s: Analysis, intake: Intake, shift: float, hops_ago: int, played: View[Vector[Number]]) -> None:
    """Fill (loudspeakers, groups) with the reference, delayed by `shift` samples."""
    whole, channels = nearest(maximum(shift, 0.0)), len(intake.reference)
    fraction = maximum(shift - whole, -0.5)
    for row in range(len(played)):
        back = nearest(maximum(whole + s.second * (row >= channels), 0.0)) + hops_ago * intake.hop
        _window(s, row, intake.reference[row % channels], intake.samples - back, intake.reference_dc)
    to_spectra(s.transform)
    for speaker in range(len(played)):
        for g in range(len(s.frequencies)):
            played[speaker][g] = delayed(load_group(s.transform.spectra[speaker], g), s.frequencies[g] * fraction)


@helper
def analyse(s: Analysis, intake: Intake, shift: float) -> tuple[View[Number], View[View[Number]], History]:
    """The microphone, each loudspeaker's reference under the filter, and the reference's history."""
    rows, speakers, spectra = len(s.played), len(intake.reference), s.transform.spectra
    for speaker in range(speakers):
        _window(s, rows + speaker, intake.reference[speaker], intake.samples, intake.reference_dc)
    _window(s, rows + speakers, intake.mic, intake.samples, intake.mic_dc)
    analyse_aligned(s, intake, shift, 0, s.played)
    s.frames += 1
    for g in range(len(s.heard)):
        s.heard[g], s.newest[g] = load_group(spectra[rows + speakers], g), 0.0
        for speaker in range(speakers):
            s.newest[g] += load_group(spectra[rows + speaker], g)
    for speaker in range(speakers):
        kept = s.past[s.frames % len(s.past)][speaker]
        for g in range(SPEECH_GROUPS):
            kept[g] = load_group(spectra[rows + speaker], g)
    return s.heard, s.played, History(s.past, s.frames, s.newest)


@helper
def mixed(played: View[View[Number]], g: int) -> Number:
    """The loudspeakers together, each at about its own delay."""
    together = played[0][g]
    for row in range(1, len(played)):
        together += played[row][g]
    return together
