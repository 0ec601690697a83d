"""The trained network: who is talking, and how much of each bin is the talker's. `training/model.py` is its twin.

Two LSTMs follow the call as a whole, from 40 bands. They tell a small LSTM, which runs in every bin
with the same weights, what to make of that bin's own features. All step by 16 ms, as in training, so
even and odd hops each have a memory of their own.
"""

import numpy as np

from filters.kernels.groups import load_group, nothing, store_group
from filters.kernels.jit import helper
from filters.kernels.lanes import WIDTH
from filters.kernels.layout import BANDS, Real, zeros
from filters.kernels.maths import maximum, total
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

from .features import BAND_FEATURES, BANDS_SEEN, BIN_FEATURES, GROUPS, HOP_FEATURES, band_shapes, spans
from .layers import WideLayer, lstm_step, narrow, sigmoid, tanh, wide
from .weights import Weights

BAND_UNITS, HIDDEN, CONTEXT, BIN_UNITS, BIN_CELLS = 16, 160, 8, 32, 8
CHAINS = 2


class Network(State):
    weights: Weights
    shapes: View[View[Real]]  # (bands, bins)
    spans: View[View[int]]  # the bands that reach into each group
    # For each chain, the LSTMs' outputs and then their cells.
    wide_memory: View[View[Vector[Real]]]
    bin_memory: View[View[Vector[Real]]]
    # Room to work in: plain, and in lanes.
    inputs: Vector[Real]
    whole: Vector[int]
    sums: Vector[Real]
    lane_inputs: Vector[Real]
    lane_sums: Vector[Real]
    logits: Vector[Real]
    near: float = 0.0

    @classmethod
    def of(cls, weights: Weights) -> "Network":
        shapes, plain, inputs = band_shapes(), np.dtype(np.float32), 2 * len(weights.enter.weights[0])
        return cls(
            weights=weights,
            shapes=shapes,
            spans=spans(shapes.reshape(BANDS_SEEN, GROUPS, WIDTH).max(axis=2).T > 0),
            wide_memory=zeros((CHAINS, 2, 2 * HIDDEN), plain),
            bin_memory=zeros((CHAINS, GROUPS, 2 * BIN_CELLS), BANDS.real),
            inputs=zeros(inputs, plain),
            whole=zeros(inputs, np.dtype(np.int16)),
            sums=zeros(4 * HIDDEN, plain),
            lane_inputs=zeros(max(BIN_FEATURES + CONTEXT, BIN_UNITS + BIN_CELLS), BANDS.real),
            lane_sums=zeros(4 * BIN_CELLS, BANDS.real),
            logits=zeros(GROUPS, BANDS.real),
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
def judge(s: Network, of_bands: View[View[Real]], of_hop: View[Real], chain: int) -> float:
    """The probability that the near end talks. The bands' context stays in `sums`."""
    _enter(s, of_bands, of_hop)
    for depth in range(2):
        _recur(s, s.weights.second if depth else s.weights.first, s.wide_memory[chain][depth])
    wide(s.weights.leave, s.inputs, s.whole, s.sums)
    s.near = total(sigmoid(nothing() + s.sums[BANDS_SEEN * CONTEXT])) / WIDTH
    return s.near


@helper
def rate_bins(s: Network, of_bins: View[View[Real]], chain: int) -> View[Real]:
    """The logit of each bin's gain. It follows `judge` in the same hop."""
    w, x, sums = s.weights, s.lane_inputs, s.lane_sums
    for g in range(len(of_bins)):
        memory = s.bin_memory[chain][g]
        for i in range(BIN_FEATURES):
            x[i] = of_bins[g][i]
        for i in range(CONTEXT):
            context = nothing()
            for b in range(s.spans[g][0], s.spans[g][1]):
                context += load_group(s.shapes[b], g) * s.sums[b * CONTEXT + i]
            x[BIN_FEATURES + i] = context
        logit = x[BIN_FEATURES] + w.gain.biases[0]
        narrow(w.bin, x, sums)
        for i in range(BIN_UNITS):
            x[i] = maximum(sums[i], 0.0)
            logit += w.gain.weights[i][0] * x[i]
        for i in range(BIN_CELLS):
            x[BIN_UNITS + i] = memory[i]
        narrow(w.memory, x, sums)
        for i in range(BIN_CELLS):
            enter, keep, offer, show = sums[i], sums[BIN_CELLS + i], sums[2 * BIN_CELLS + i], sums[3 * BIN_CELLS + i]
            memory[i], memory[BIN_CELLS + i] = lstm_step(enter, keep, offer, show, memory[BIN_CELLS + i])
            logit += w.gain.weights[BIN_UNITS + i][0] * memory[i]
        s.logits[g] = logit
    return s.logits[: len(of_bins)]
