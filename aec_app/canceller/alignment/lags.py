"""The whitened cross-spectrum of two signals at every lag of a hop.

A lag's cross-spectrum is summed coherently over the bands, which gives the delay to a fraction of a
sample. Its certainty is that peak in standard deviations of what unrelated signals would give.
"""

import numpy as np

from filters.kernels.groups import nothing
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Number, Real, zeros
from filters.kernels.maths import abs2, conj, smooth, sqrt, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from ..framing.filterbank import SPEECH_GROUPS, speech
from ..framing.fourier import Transform
from .peak import FINE_SIZE, fine_peak

MEMORY = 0.992  # a hop; one second
USUAL_MEMORY = 0.99
FAINT_SHARE = 0.02  # bands below this share of their usual power count less than fully
FAINTEST = 1e-10  # power below which a signal is taken as silent, -100 dBFS
CHANCE_PRIOR = 500.0  # as if a few unrelated frames had come first: two clicks alone prove nothing


class Lags(State):
    """Of the signal that leads."""

    usual: Vector[Real]
    whitened: View[Vector[Number]]  # a ring of its frames,
    powers: Vector[float]  # and of their powers
    # For each lag: the cross-spectrum, its energy, and the energy that chance would give it.
    sums: View[Vector[Number]]
    energies: Vector[float]
    chances: Vector[float]
    transform: Transform
    newest: int = 0
    idle_hops: int = 0

    @classmethod
    def of(cls, count: int) -> "Lags":
        whitened, sums = (zeros((count, SPEECH_GROUPS), BANDS.number) for _ in range(2))
        powers, energies, chances = (np.zeros(count) for _ in range(3))
        return cls(
            usual=zeros(SPEECH_GROUPS, BANDS.real), whitened=whitened, powers=powers, sums=sums,
            energies=energies, chances=chances, transform=Transform.of(FINE_SIZE),
        )  # fmt: skip


@helper
def remember(s: Lags, frame: View[Number]) -> View[Number]:
    """Returns the frame, whitened."""
    s.newest = (s.newest + 1) % len(s.whitened)
    whitened, power = s.whitened[s.newest], nothing()
    for g in range(SPEECH_GROUPS):
        s.usual[g] = smooth(s.usual[g], abs2(frame[g]), USUAL_MEMORY)
        whitened[g] = frame[g] * (speech(g) / sqrt(abs2(frame[g]) + FAINT_SHARE * s.usual[g] + FAINTEST))
        power += abs2(frame[g]) * speech(g)
    s.powers[s.newest] = total(power) / (SPEECH_GROUPS * WIDTH)
    s.idle_hops = 0 if s.powers[s.newest] > FAINTEST else s.idle_hops + 1
    return whitened


@helper
def accumulate(s: Lags, follower: View[Number]) -> int:
    """Add the other signal's whitened frame at every lag. Returns the lag whose bands stand out most from chance."""
    best, best_score, slot = 0, 0.0, s.newest
    for lag in range(len(s.sums)):
        if s.powers[slot] > FAINTEST:
            leader, sums = s.whitened[slot], s.sums[lag]
            energy = chance = nothing()
            for g in range(SPEECH_GROUPS):
                product = follower[g] * conj(leader[g])
                sums[g] = summed = MEMORY * sums[g] + product
                energy, chance = energy + abs2(summed), chance + abs2(product)
            s.energies[lag], s.chances[lag] = total(energy), MEMORY * MEMORY * s.chances[lag] + total(chance)
        score = s.energies[lag] / (s.chances[lag] + 1)
        if score > best_score:
            best, best_score = lag, score
        slot = (slot if slot else len(s.sums)) - 1
    return best


@helper
def rate(s: Lags, lag: int) -> tuple[float, float]:
    """The delay near a lag, in hops, and its certainty."""
    offset, height = fine_peak(s.transform, s.sums[lag])
    return lag + offset, height / sqrt(s.chances[lag] / 2 + CHANCE_PRIOR / 2)
