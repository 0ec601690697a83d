"""The trained network: what sounds at the near end, and how much of each bin is that. `training/model.py` is its twin.

Two LSTMs follow the call as a whole, from 40 bands. They tell a small network, which runs in every bin with
the same weights, what to make of that bin's own features. It drafts a gain, and revises it by its neighbours' drafts,
since the synthesis blends them. The LSTMs step every other hop, and the rest every hop.
"""

import numpy as np

from filters.kernels.groups import load_group, neighbours, nothing, store_group
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Real, zeros
from filters.kernels.maths import clip, maximum, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from .features import BAND_FEATURES, BANDS_SEEN, BIN_FEATURES, GROUPS, HOP_FEATURES, WITNESSES, band_shapes, spans
from .layers import WideLayer, lstm_step, narrow, sigmoid, tanh, wide
from .weights import Weights

BAND_UNITS, HIDDEN, CONTEXT, BIN_UNITS, BIN_CELLS, HEAD_UNITS, BIN_OUTPUTS = 16, 160, 8, 32, 16, 16, 8
VERDICTS = 3
REACH, DRAFTS_SEEN, DRAFT_SCALE = 4, 8, 0.25  # bins to either side; inputs made of them; a logit as an input
HOPS_A_STEP = 2
OF_ALL, OF_VOICE, TURN = range(3)  # what a bin is rated with: the logits of two gains, and an angle
MOST_TURN = 1.5
LEAK = 0.1  # of a rectified unit below zero, without which many died in training


class Network(State):
    weights: Weights
    shapes: View[View[Real]]  # (bands, bins)
    spans: View[View[int]]  # the bands that reach into each group
    # The LSTMs' outputs and then their cells.
    wide_memory: View[Vector[Real]]
    bin_memory: View[Vector[Real]]
    # Room to work in: plain, and in lanes.
    inputs: Vector[Real]
    whole: Vector[int]
    sums: Vector[Real]
    lane_inputs: Vector[Real]
    lane_sums: Vector[Real]
    heads: View[Vector[Real]]
    drafts: View[Vector[Real]]  # this hop's and the last one's: plain, with a spare group at either end
    rated: View[Vector[Real]]
    # The probabilities of any sound at the near end, now and in the last quarter of a second, and of a person's talk.
    sound: float = 0.0
    lately: float = 0.0
    near: float = 0.0

    @classmethod
    def of(cls, weights: Weights) -> "Network":
        shapes, plain, inputs = band_shapes(), np.dtype(np.float32), 2 * len(weights.enter.weights[0])
        return cls(
            weights=weights,
            shapes=shapes,
            spans=spans(shapes.reshape(BANDS_SEEN, GROUPS, WIDTH).max(axis=2).T > 0),
            wide_memory=zeros((2, 2 * HIDDEN), plain),
            bin_memory=zeros((GROUPS, 2 * BIN_CELLS), BANDS.real),
            inputs=zeros(inputs, plain),
            whole=zeros(inputs, np.dtype(np.int16)),
            sums=zeros(4 * HIDDEN, plain),
            lane_inputs=zeros(max(BIN_FEATURES + CONTEXT, BIN_UNITS + BIN_CELLS), BANDS.real),
            lane_sums=zeros(4 * BIN_CELLS, BANDS.real),
            heads=zeros((GROUPS, HEAD_UNITS), BANDS.real),
            drafts=zeros((2, (GROUPS + 2) * WIDTH), plain),
            rated=zeros((GROUPS, TURN + 1), BANDS.real),
        )


@helper
def _enter(s: Network, of_bands: View[View[Real]], of_hop: View[Real]) -> None:
    w, step = s.weights, BANDS_SEEN // WIDTH
    for g in range(step):
        for i in range(BAND_FEATURES):
            s.lane_inputs[i] = load_group(of_bands[i], g)
        narrow(w.band, s.lane_inputs, s.lane_sums)
        for i in range(BAND_UNITS):
            store_group(s.inputs, i * step + g, maximum(s.lane_sums[i] + load_group(w.band_biases[i], g), 0.0))
    for i in range(HOP_FEATURES):
        s.inputs[BAND_UNITS * BANDS_SEEN + i] = of_hop[i]
    wide(w.enter, s.inputs, s.whole, s.sums)
    for g in range(HIDDEN // WIDTH):
        store_group(s.inputs, g, tanh(load_group(s.sums, g)))


@helper
def _recur(s: Network, layer: WideLayer, memory: Vector[Real]) -> None:
    """An LSTM whose output is added to its input."""
    step = HIDDEN // WIDTH
    for g in range(step):
        store_group(s.inputs, step + g, load_group(memory, g))
    wide(layer, s.inputs, s.whole, s.sums)
    for g in range(step):
        enter, keep = load_group(s.sums, g), load_group(s.sums, step + g)
        offer, show = load_group(s.sums, 2 * step + g), load_group(s.sums, 3 * step + g)
        output, cell = lstm_step(enter, keep, offer, show, load_group(memory, step + g))
        store_group(memory, g, output)
        store_group(memory, step + g, cell)
        store_group(s.inputs, g, load_group(s.inputs, g) + output)


@helper
def _verdict(s: Network, number: int) -> float:
    return total(sigmoid(nothing() + s.sums[BANDS_SEEN * CONTEXT + number])) / WIDTH


@helper
def judge(s: Network, of_bands: View[View[Real]], of_hop: View[Real]) -> None:
    """A step. The bands' context stays in `sums`."""
    _enter(s, of_bands, of_hop)
    for depth in range(2):
        _recur(s, s.weights.second if depth else s.weights.first, s.wide_memory[depth])
    wide(s.weights.leave, s.inputs, s.whole, s.sums)
    s.sound, s.lately, s.near = _verdict(s, 0), _verdict(s, 1), _verdict(s, 2)


@helper
def _rectified(value: Real) -> Real:
    return maximum(value, LEAK * value)


@helper
def _draft(s: Network, g: int, of_bin: View[Real], steps: bool) -> None:
    w, x, sums, memory = s.weights, s.lane_inputs, s.lane_sums, s.bin_memory[g]
    for i in range(BIN_FEATURES):
        x[i] = of_bin[i]
    for i in range(CONTEXT):
        context = nothing()
        for b in range(s.spans[g][0], s.spans[g][1]):
            context += load_group(s.shapes[b], g) * s.sums[b * CONTEXT + i]
        x[BIN_FEATURES + i] = context
    draft = x[BIN_FEATURES] + w.draft.biases[0]
    narrow(w.bin, x, sums)
    for i in range(BIN_UNITS):
        x[i] = _rectified(sums[i])
    for i in range(BIN_CELLS):
        x[BIN_UNITS + i] = memory[i]
    if steps:
        narrow(w.memory, x, sums)
    for i in range(BIN_CELLS if steps else 0):
        enter, keep, offer, show = sums[i], sums[BIN_CELLS + i], sums[2 * BIN_CELLS + i], sums[3 * BIN_CELLS + i]
        memory[i], memory[BIN_CELLS + i] = lstm_step(enter, keep, offer, show, memory[BIN_CELLS + i])
        x[BIN_UNITS + i] = memory[i]
    for i in range(BIN_UNITS + BIN_CELLS):
        draft += w.draft.weights[i][0] * x[i]
    narrow(w.head, x, s.heads[g])
    store_group(s.drafts[1], g + 1, load_group(s.drafts[0], g + 1))
    store_group(s.drafts[0], g + 1, draft * DRAFT_SCALE)


@helper
def _revise(s: Network, g: int, hints: View[Real]) -> None:
    x, sums, drafts, rated = s.lane_inputs, s.lane_sums, s.drafts[0], s.rated[g]
    for i in range(5):
        x[i] = load_group(drafts[(g + 1) * WIDTH + i - 2 :], 0)
    x[5], x[6], x[7] = neighbours(drafts, g, 3), neighbours(drafts, g, REACH), load_group(s.drafts[1], g + 1)
    draft = x[2] * (1 / DRAFT_SCALE)
    narrow(s.weights.around, x, sums)
    for i in range(HEAD_UNITS):
        x[i] = _rectified(sums[i] + s.heads[g][i])
    narrow(s.weights.rating, x, sums)
    turn = sums[TURN]
    for i in range(WITNESSES):
        turn += sums[TURN + 1 + i] * hints[i]
    rated[OF_ALL], rated[OF_VOICE] = draft + sums[OF_ALL], draft + sums[OF_VOICE]
    rated[TURN] = clip(turn, -MOST_TURN, MOST_TURN)


@helper
def rate_bins(s: Network, of_bins: View[View[Real]], hints: View[View[Real]], steps: bool) -> View[View[Real]]:
    """It `steps` in the hops of `judge`, and follows it."""
    for g in range(len(of_bins)):
        _draft(s, g, of_bins[g], steps)
    for g in range(len(of_bins)):
        _revise(s, g, hints[g])
    return s.rated[: len(of_bins)]
