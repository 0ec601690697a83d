"""Tells a jump of the delay from a new room: after a jump, the backup of the weights still fits, at another delay."""

from functools import cache

import numpy as np

from filters.control import TINY
from filters.kernels.denormals import FLUSH, set_float_mode
from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, pack, zeros
from filters.kernels.maths import abs2, conj, fill, real, sqrt, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..adaptive_filter.stage import LEAD_HOPS
from ..stft.analysis import Analysis, Spectra, analyse_past
from ..stft.filterbank import SPEECH_GROUPS
from ..stft.fourier import Fourier
from ..stft.input_buffer import InputBuffer
from .peaks import frame_peak

FRAMES = 12  # of the microphone that a delay has to explain
STRIDE = 5  # hops between searches
NEAR_HOPS = 10  # most jumps are a buffer or two, so most searches reach no further,
FAR_STRIDE, FAR_HOPS = 8, 64  # and one in so many reaches this far
LEAST_COHERENCE = 0.35  # of the backup's echo with the microphone,
MARGIN = 0.1  # and how far it must exceed that of the running filter


def _frames(count: int) -> np.ndarray:
    return zeros((count, SPEECH_GROUPS), BANDS.number)


class JumpDetector(State):
    # Rings of the last frames.
    mic: View[Vector[Number]]
    estimates: View[Vector[Number]]
    fourier: Fourier

    @classmethod
    def of(cls, fourier: Fourier) -> "JumpDetector":
        return cls(mic=_frames(FRAMES), estimates=_frames(FRAMES), fourier=fourier)


class Search(State):
    """For the lags from `first` to `stop`, which count from LEAD_HOPS below zero. It is made when it is needed."""

    first: int
    stop: int
    backup: View[Vector[Number]]  # (taps·channels, groups)
    reference: View[Vector[Number]]  # (frames ago·channels, groups)
    echo: View[Vector[Number]]  # the backup's: (frames ago, groups)
    coherence: Vector[Number]

    @classmethod
    def of(cls, band_weights: np.ndarray, channels: int) -> "Search":
        """With room for the widest."""
        ages, backup = 2 * FAR_HOPS + 1 + FRAMES, _frames(band_weights.shape[1])
        pack(backup.T, band_weights[: SPEECH_GROUPS * WIDTH])
        return cls(
            first=0, stop=0, backup=backup, reference=_frames(ages * channels + len(backup)), echo=_frames(ages),
            coherence=zeros(SPEECH_GROUPS, BANDS.number),
        )  # fmt: skip


@helper
def record(s: JumpDetector, spectra: Spectra, estimate: View[Number], jumped: bool) -> bool:
    """Whether a search may follow this hop."""
    for g in range(SPEECH_GROUPS):
        for age in range(FRAMES if jumped else 0):  # the old failure is no case for a new search
            s.estimates[age][g] = s.mic[age][g]
        s.mic[spectra.frames % FRAMES][g], s.estimates[spectra.frames % FRAMES][g] = spectra.mic[g], estimate[g]
    return spectra.frames % STRIDE == 0


@helper
def _cohere(s: Search, mic: View[View[Number]], now: int, lag: int) -> tuple[float, float]:
    """Fill in the coherence of the recent microphone with the echo `lag` frames earlier.
    Returns the sums of its real part and of its power."""
    along = power = nothing()
    for g in range(SPEECH_GROUPS):
        cross, slot = mic[0][g] * 0.0, now % FRAMES
        mic_power = echo_power = nothing() + TINY
        for age in range(FRAMES):
            d, y = mic[slot][g], s.echo[age + lag][g]
            cross, mic_power, echo_power = cross + d * conj(y), mic_power + abs2(d), echo_power + abs2(y)
            slot = (slot if slot else FRAMES) - 1
        s.coherence[g] = coherence = cross * (1 / (sqrt(mic_power) * sqrt(echo_power)))
        along, power = along + real(coherence), power + abs2(coherence)
    return total(along), total(power)


def locate(s: Search, recent: JumpDetector, analysis: Analysis, buffer: InputBuffer) -> tuple[float, float, float]:
    """A kernel. The shift, in hops, at which the backup explains the microphone best; its coherence
    there; and that of the running filter. The shift may lie a little below zero."""
    now, channels, first, stop = analysis.frames, len(buffer.reference), s.first, s.stop
    mode, newest = set_float_mode(FLUSH), first - LEAD_HOPS if first > LEAD_HOPS else 0
    analyse_past(
        analysis, buffer, newest, s.reference[: (stop + FRAMES - LEAD_HOPS - newest) * channels + len(s.backup)]
    )
    for age in range(FRAMES):
        for g in range(SPEECH_GROUPS):
            s.echo[age][g] = recent.estimates[(now - age) % FRAMES][g]
    running = _cohere(s, recent.mic, now, 0)[0]
    for age in range(first, stop + FRAMES):
        echo = s.echo[age - first]
        fill(echo, 0.0)
        for tap in range(LEAD_HOPS - age if age < LEAD_HOPS else 0, len(s.backup) // channels):
            frame = s.reference[(age - LEAD_HOPS + tap - newest) * channels :]
            for channel in range(channels):
                for g in range(SPEECH_GROUPS):
                    echo[g] += s.backup[tap * channels + channel][g] * frame[channel][g]
    best, best_score = first, 0.0
    for lag in range(first, stop):
        score = _cohere(s, recent.mic, now, lag - first)[1]
        if score > best_score:
            best, best_score = lag, score
    _cohere(s, recent.mic, now, best - first)
    offset, height = frame_peak(recent.fourier, s.coherence)
    set_float_mode(mode)
    return best - LEAD_HOPS + offset, height / (SPEECH_GROUPS * WIDTH), running / (SPEECH_GROUPS * WIDTH)


@cache
def any_search() -> Search:
    """To load the kernel with."""
    return Search.of(np.zeros((SPEECH_GROUPS * WIDTH, 1)), 0)
