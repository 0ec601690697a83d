"""Makes a voice's gains crisper than the network does.

It learns to leave the least error on average, and so hedges in the valleys between harmonics, where echo is heard most.
"""

import math

import numpy as np

from filters.kernels.groups import load_group, neighbours, nothing, store_group
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Real, zeros
from filters.kernels.maths import maximum, minimum, sqrt
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from .features import DOUBLINGS_A_UNIT, GROUPS, UNWANTED_IN_BIN, WANTED_IN_BIN
from .layers import sigmoid

DEEPENING = 2.0  # a logit that lies below its neighbours' mean falls by so many times the gap,
CLEAN_BIN = 3.4  # but less where a bin is 15 dB over its residual and floor, with nothing to remove
WIENER_SHARE = 0.4  # how far a gain is drawn towards its geometric mean with the Wiener gain, which steadies it
MARGIN = 0.5  # 2 dB: the residual and the floor are means, which single hops exceed
NEPERS_A_UNIT = DOUBLINGS_A_UNIT * math.log(2)  # the natural logarithms of power that CLEAN_BIN and MARGIN are in


class Sharpening(State):
    logits: Vector[Real]  # plain, with the outer groups repeated at either end
    gains: Vector[Real]

    @classmethod
    def of(cls) -> "Sharpening":
        return cls(logits=zeros((GROUPS + 2) * WIDTH, np.dtype(np.float32)), gains=zeros(GROUPS, BANDS.real))


@helper
def _valley(s: Sharpening, g: int) -> Real:
    others = nothing()
    for step in range(1, WIDTH):
        others += neighbours(s.logits, g, step)
    return maximum(others * (0.5 / (WIDTH - 1)) - load_group(s.logits, g + 1), 0.0)


@helper
def sharpen(
    s: Sharpening, rated: View[View[Real]], head: int, of_bins: View[View[Real]], bias: float, near: float
) -> View[Real]:
    for g in range(len(rated) + 2):
        store_group(s.logits, g, rated[g - (g > 0) - (g > len(rated))][head])
    for g in range(len(rated)):
        unwanted = NEPERS_A_UNIT * of_bins[g][UNWANTED_IN_BIN]
        soiled = minimum(2 * sigmoid(unwanted + CLEAN_BIN), 1.0)
        gain = sigmoid(rated[g][head] + bias - DEEPENING * near * soiled * _valley(s, g))
        wiener = sigmoid(NEPERS_A_UNIT * of_bins[g][WANTED_IN_BIN] - unwanted - MARGIN)
        s.gains[g] = gain + WIENER_SHARE * (sqrt(maximum(gain * wiener, 0.0)) - gain)
    return s.gains[: len(rated)]
