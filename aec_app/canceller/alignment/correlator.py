"""Finds the echo's delay: a whitened cross-spectrum of microphone and reference at every lag of a hop.

A lag's cross-spectrum is summed coherently over the bands, which gives the delay to a fraction of a
sample. Its certainty is that peak in standard deviations of what unrelated signals would give.
"""

from typing import NamedTuple

import numpy as np

from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, Record, clear, zeros
from filters.kernels.maths import abs2, clip, conj, nearest, smooth, sqrt, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..framing.analysis import History, ago, mixed
from ..framing.filterbank import SPEECH_GROUPS, FilterBank, speech
from ..framing.fourier import Transform
from .peak import FINE_SIZE, fine_peak
from .placement import Placement

MEMORY = 0.992  # a hop; one second
USUAL_MEMORY = 0.99
FAINT_SHARE = 0.02  # bands below this share of their usual power count less than fully
FAINTEST = 1e-10  # power below which a signal is taken as silent, -100 dBFS
CHANCE_PRIOR = 500.0  # as if a few unrelated frames had come first: two clicks alone prove nothing
PLACING_CERTAINTY = 7.0  # standard deviations at which the filter starts to learn, its output still unused,
LIKELY_CERTAINTY = 9.0  # that unrelated voices seldom reach,
FIRST_CERTAINTY = 11.5  # that establish an echo,
MOVE_CERTAINTY = 14.0  # and that move it elsewhere,
MOVE_MARGIN = 1.6  # if the new place also has this many times the old one's
MOVE_AGREEMENTS = 12  # for this many hops in a row
EARLIEST, LATEST = 0.75, 1.5  # hops by which the direct sound may stray before the filter is moved
HEALTHY_STRIDE = 4  # while the filter cancels well, one hop in this many is enough


class Band(Record):
    mic_white: Number
    mic_usual: Real
    reference_usual: Real


class Correlator(State):
    bands: View[Band]
    whitened: View[Vector[Number]]  # a ring of the reference's frames,
    powers: Vector[float]  # and of their powers
    # For each lag: the cross-spectrum, its energy, and the energy that chance would give it.
    sums: View[Vector[Number]]
    energies: Vector[float]
    chances: Vector[float]
    transform: Transform
    hop: int
    candidate: float = 0.0
    certainty: float = 0.0
    agreements: int = 0
    idle_hops: int = 0

    @classmethod
    def of(cls, bank: FilterBank) -> "Correlator":
        whitened, sums = (zeros((bank.lags, SPEECH_GROUPS), BANDS.number) for _ in range(2))
        powers, energies, chances = (np.zeros(bank.lags) for _ in range(3))
        return cls(
            bands=zeros(SPEECH_GROUPS, BANDS.of(Band)), whitened=whitened, powers=powers, sums=sums,
            energies=energies, chances=chances, transform=Transform.of(FINE_SIZE), hop=bank.hop,
        )  # fmt: skip

    def forget(self) -> None:
        clear(self.sums)

    def note_move(self) -> None:
        self.agreements = 0


class Sighting(NamedTuple):
    certainty: float
    confirms: bool  # that there is an echo where the filter lies,
    move: bool  # or that the filter should move to `Correlator.candidate`
    reference_power: float  # of the newest frame as it came


@helper
def _whiten(value: Number, usual: Real) -> Number:
    return value * (1 / sqrt(abs2(value) + FAINT_SHARE * usual + FAINTEST))


@helper
def _remember(s: Correlator, heard: View[Number], history: History) -> float:
    newest, slot, power = ago(history, 0), history.frames % len(s.whitened), nothing()
    for g in range(SPEECH_GROUPS):
        band, x = s.bands[g], mixed(newest, g)
        band.reference_usual = smooth(band.reference_usual, abs2(x), USUAL_MEMORY)
        band.mic_usual = smooth(band.mic_usual, abs2(heard[g]), USUAL_MEMORY)
        s.whitened[slot][g] = conj(_whiten(x, band.reference_usual)) * speech(g)
        band.mic_white = _whiten(heard[g], band.mic_usual)
        power += abs2(x) * speech(g)
    s.powers[slot] = total(power) / (SPEECH_GROUPS * WIDTH)
    s.idle_hops = 0 if s.powers[slot] > FAINTEST else s.idle_hops + 1
    return s.powers[slot]


@helper
def _rate_lag(s: Correlator, lag: int) -> tuple[float, float]:
    offset, height = fine_peak(s.transform, s.sums[lag])
    return (lag + offset) * s.hop, height / sqrt(s.chances[lag] / 2 + CHANCE_PRIOR / 2)


@helper
def _accumulate(s: Correlator, frames: int) -> int:
    """Add this frame at every lag. Returns the lag whose bands stand out most from chance."""
    best, best_score, lags = 0, 0.0, len(s.sums)
    slot = frames % lags
    for lag in range(lags):
        if s.powers[slot] > FAINTEST:
            reference, sums = s.whitened[slot], s.sums[lag]
            energy = chance = nothing()
            for g in range(SPEECH_GROUPS):
                product = s.bands[g].mic_white * reference[g]
                sums[g] = summed = MEMORY * sums[g] + product
                energy, chance = energy + abs2(summed), chance + abs2(product)
            s.energies[lag], s.chances[lag] = total(energy), MEMORY * MEMORY * s.chances[lag] + total(chance)
        score = s.energies[lag] / (s.chances[lag] + 1)
        if score > best_score:
            best, best_score = lag, score
        slot = (slot if slot else lags) - 1
    return best


@helper
def search(
    s: Correlator, heard: View[Number], history: History, place: Placement, muted: bool, found: bool, healthy: bool
) -> Sighting:
    power, lags = _remember(s, heard, history), len(s.sums)
    if s.idle_hops > lags or muted or (healthy and history.frames % HEALTHY_STRIDE != 0):
        return Sighting(s.certainty, False, False, power)
    previous = s.candidate
    s.candidate, s.certainty = _rate_lag(s, _accumulate(s, history.frames))
    s.agreements = s.agreements + 1 if abs(s.candidate - previous) < s.hop / 4 else 0
    in_place = place.placed and (not place.automatic or -EARLIEST < (s.candidate - place.delay) / s.hop < LATEST)
    move = not in_place and s.certainty > PLACING_CERTAINTY
    if found and move:
        move = s.certainty >= MOVE_CERTAINTY and s.agreements >= MOVE_AGREEMENTS
        move = move and s.certainty > MOVE_MARGIN * _rate_lag(s, nearest(clip(place.delay / s.hop, 0, lags - 1)))[1]
    return Sighting(s.certainty, in_place and s.certainty > FIRST_CERTAINTY, move, power)
