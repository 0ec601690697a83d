"""The trained network: what sounds at the near end, and how much of each bin is that. `training/model.py` is its twin.

Two LSTMs follow the call as a whole, from 40 bands. They tell a small network, which runs in every bin with
the same weights, what to make of that bin's own features. It drafts a gain, and revises it by its neighbours' drafts,
since the synthesis blends them. The LSTMs step every other hop, and the rest every hop.
"""

import numpy as np

from filters.kernels.groups import load_group, neighbours, nothing, store_group
from filters.kernels.integers import PAIR_SHORTS
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Real, zeros
from filters.kernels.maths import maximum, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from .band_features import BAND_FEATURES, BANDS_SEEN, HOP_FEATURES, band_shapes, spans
from .bin_features import BIN_FEATURES, GROUPS
from .layers import WideLayer, give, lstm_step, narrow, sigmoid, tanh, wide
from .weights import Weights

BAND_UNITS, HIDDEN, CONTEXT, BIN_UNITS, BIN_CELLS, HEAD_UNITS = 16, 160, 8, 32, 16, 16
PROBABILITIES = 3
REACH, DRAFTS_SEEN, DRAFT_SCALE = 4, 8, 0.25  # bins to either side; inputs made of them; a logit as an input
HOPS_A_STEP = 2
OF_ALL, OF_VOICE, GAINS = range(3)  # a bin's outputs: the logits of a gain for all but echo, and for the voice alone
LEAK = 0.1  # of a rectified unit below zero, without which many died in training


class Network(State):
    weights: Weights
    shapes: View[View[Real]]  # (bands, bins)
    spans: View[View[int]]  # the bands that reach into each group
    # The LSTMs' outputs and then their cells.
    wide_memory: View[Vector[Real]]
    bin_memory: View[Vector[Real]]
    # Room to work in: plain, and in SIMD lanes.
    inputs: Vector[Real]
    whole: Vector[int]
    sums: Vector[Real]
    pairs: Vector[View[int]]
    lane_sums: Vector[Real]
    heads: View[Vector[Real]]
    drafts: View[Vector[Real]]  # this hop's and the last one's: plain, with a spare group at either end
    rated: View[Vector[Real]]
    # The probabilities of any sound at the near end, now and in the last quarter of a second, and of a person's talk.
    sound: float = 0.0
    lately: float = 0.0
    talk: float = 0.0

    @classmethod
    def of(cls, weights: Weights) -> "Network":
        shapes, plain, inputs = band_shapes(), np.dtype(np.float32), 2 * len(weights.enter.weights[0])
        return cls(
            weights=weights,
            shapes=shapes,
            spans=spans(shapes.reshape(BANDS_SEEN, GROUPS, WIDTH).max(axis=2).T > 0),
            wide_memory=zeros((2, 2 * HIDDEN // WIDTH), BANDS.real),
            bin_memory=zeros((GROUPS, 2 * BIN_CELLS), BANDS.real),
            inputs=zeros(inputs, plain),
            whole=zeros(inputs, np.dtype(np.int16)),
            sums=zeros(4 * HIDDEN, plain),
            pairs=zeros(((BIN_UNITS + BIN_CELLS) // 2, PAIR_SHORTS), np.dtype(np.int16)),
            lane_sums=zeros(4 * max(BIN_CELLS, HIDDEN // WIDTH), BANDS.real),
            heads=zeros((GROUPS, HEAD_UNITS), BANDS.real),
            drafts=zeros((2, (GROUPS + 2) * WIDTH), plain),
            rated=zeros((GROUPS, GAINS), BANDS.real),
        )


@helper
def steps_in(frame: int) -> bool:
    return frame % HOPS_A_STEP == 1


@helper
def _enter(s: Network, of_bands: View[View[Real]], of_hop: View[Real]) -> None:
    w, groups = s.weights, BANDS_SEEN // WIDTH
    for g in range(groups):
        for i in range(0, BAND_FEATURES, 2):
            give(s.pairs, i >> 1, load_group(of_bands[i], g), load_group(of_bands[i + 1], g))
        narrow(w.band, s.pairs, s.lane_sums)
        for i in range(BAND_UNITS):
            store_group(s.inputs, i * groups + g, maximum(s.lane_sums[i] + load_group(w.band_biases[i], g), 0.0))
    for i in range(HOP_FEATURES):
        s.inputs[BAND_UNITS * BANDS_SEEN + i] = of_hop[i]
    wide(w.enter, s.inputs, s.whole, s.sums)
    for g in range(HIDDEN // WIDTH):
        store_group(s.inputs, g, tanh(load_group(s.sums, g)))


@helper
def _recur(s: Network, layer: WideLayer, memory: Vector[Real]) -> None:
    """An LSTM whose output is added to its input."""
    groups = HIDDEN // WIDTH
    for g in range(groups):
        store_group(s.inputs, groups + g, memory[g])
    wide(layer, s.inputs, s.whole, s.sums)
    for g in range(4 * groups):
        s.lane_sums[g] = load_group(s.sums, g)
    lstm_step(s.lane_sums, memory)
    for g in range(groups):
        store_group(s.inputs, g, load_group(s.inputs, g) + memory[g])


@helper
def _probability(s: Network, number: int) -> float:
    return total(sigmoid(nothing() + s.sums[BANDS_SEEN * CONTEXT + number])) / WIDTH


@helper
def step(s: Network, of_bands: View[View[Real]], of_hop: View[Real]) -> None:
    """A step. The bands' context stays in `sums`."""
    _enter(s, of_bands, of_hop)
    for depth in range(2):
        _recur(s, s.weights.second if depth else s.weights.first, s.wide_memory[depth])
    wide(s.weights.leave, s.inputs, s.whole, s.sums)
    s.sound, s.lately, s.talk = _probability(s, 0), _probability(s, 1), _probability(s, 2)


@helper
def _rectified(value: Real) -> Real:
    return maximum(value, LEAK * value)


@helper
def _give_context(s: Network, g: int) -> Real:
    """The bands' context, spread over a group's bins. Returns its first value."""
    first = second = nothing()
    for i in range(CONTEXT - 2, -1, -2):
        first = second = nothing()
        for b in range(s.spans[g][0], s.spans[g][1]):
            shape, context = load_group(s.shapes[b], g), s.sums[b * CONTEXT + i :]
            first, second = first + shape * context[0], second + shape * context[1]
        give(s.pairs, (BIN_FEATURES + i) >> 1, first, second)
    return first


@helper
def _draft(s: Network, g: int, of_bin: View[Real], steps: bool) -> None:
    w, sums, memory = s.weights, s.lane_sums, s.bin_memory[g]
    for i in range(0, BIN_FEATURES, 2):
        give(s.pairs, i >> 1, of_bin[i], of_bin[i + 1])
    draft = _give_context(s, g) + w.draft[BIN_UNITS + BIN_CELLS]
    narrow(w.bin, s.pairs, sums)
    for i in range(0, BIN_UNITS, 2):
        first, second = _rectified(sums[i]), _rectified(sums[i + 1])
        give(s.pairs, i >> 1, first, second)
        draft += w.draft[i] * first + w.draft[i + 1] * second
    if steps:
        for i in range(0, BIN_CELLS, 2):
            give(s.pairs, (BIN_UNITS + i) >> 1, memory[i], memory[i + 1])
        narrow(w.memory, s.pairs, sums)
        lstm_step(sums, memory)
    for i in range(0, BIN_CELLS, 2):
        give(s.pairs, (BIN_UNITS + i) >> 1, memory[i], memory[i + 1])
        draft += w.draft[BIN_UNITS + i] * memory[i] + w.draft[BIN_UNITS + i + 1] * memory[i + 1]
    narrow(w.head, s.pairs, s.heads[g])
    store_group(s.drafts[1], g + 1, load_group(s.drafts[0], g + 1))
    store_group(s.drafts[0], g + 1, draft * DRAFT_SCALE)


@helper
def _revise(s: Network, g: int) -> None:
    sums, drafts, rated, head = s.lane_sums, s.drafts[0], s.rated[g], s.heads[g]
    nearest, own = drafts[(g + 1) * WIDTH - 2 :], load_group(drafts, g + 1)
    give(s.pairs, 0, load_group(nearest, 0), load_group(nearest[1:], 0))
    give(s.pairs, 1, own, load_group(nearest[3:], 0))
    give(s.pairs, 2, load_group(nearest[4:], 0), neighbours(drafts, g, 3))
    give(s.pairs, 3, neighbours(drafts, g, REACH), load_group(s.drafts[1], g + 1))
    narrow(s.weights.around, s.pairs, sums)
    rating, draft = s.weights.rating, own * (1 / DRAFT_SCALE)
    of_all, of_voice = draft + rating[HEAD_UNITS][OF_ALL], draft + rating[HEAD_UNITS][OF_VOICE]
    for i in range(HEAD_UNITS):
        unit = _rectified(sums[i] + head[i])
        of_all, of_voice = of_all + rating[i][OF_ALL] * unit, of_voice + rating[i][OF_VOICE] * unit
    rated[OF_ALL], rated[OF_VOICE] = of_all, of_voice


@helper
def rate_bins(s: Network, of_bins: View[View[Real]], wanted: View[int], steps: bool) -> View[View[Real]]:
    """It `steps` in the hops of `step`, and follows it. A group that is not `wanted` stays as it was."""
    for g in range(len(of_bins)):
        if wanted[g]:
            _draft(s, g, of_bins[g], steps)
    for g in range(len(of_bins)):
        if wanted[g]:
            _revise(s, g)
    return s.rated[: len(of_bins)]
