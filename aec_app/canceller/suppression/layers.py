"""The network's layers, for kernels.

Narrow layers run on eight bins or bands at once, with the same weights in every lane. Wide layers run
on one plain vector, and have 8-bit weights so that they stay in the processor's cache.
"""

from filters.kernels.groups import nothing
from filters.kernels.integers import BLOCK, multiply_block
from filters.kernels.jit import helper
from filters.kernels.layout import Real
from filters.kernels.maths import clip, nearest, single
from filters.kernels.state import State
from filters.kernels.vectors import Vector, View

INPUT_STEPS, MOST_INPUT = 1024, 31.0
MOST_CELL = 50.0  # an LSTM's cell can count up for ever. Past this, it could not come back in time


class NarrowLayer(State):
    weights: View[View[Real]]  # (inputs, outputs)
    biases: View[Real]


class WideLayer(State):
    weights: View[View[View[int]]]  # as `blocked` lays them out
    scales: View[Real]  # of each output's weights
    biases: View[Real]


@helper
def tanh(x: Real) -> Real:
    """Lambert's continued fraction, to within 1e-4. NaN gives -1."""
    x = clip(x, -4.97, 4.97)
    square = x * x
    return (
        x
        * (135135 + square * (17325 + square * (378 + square)))
        / (135135 + square * (62370 + square * (3150 + 28 * square)))
    )


@helper
def sigmoid(x: Real) -> Real:
    return 0.5 + 0.5 * tanh(0.5 * x)


@helper
def lstm_step(enter: Real, keep: Real, offer: Real, show: Real, cell: Real) -> tuple[Real, Real]:
    """The output and the new cell."""
    cell = clip(sigmoid(keep) * cell + sigmoid(enter) * tanh(offer), -MOST_CELL, MOST_CELL)
    return sigmoid(show) * tanh(cell), cell


@helper
def narrow(layer: NarrowLayer, x: View[Real], y: Vector[Real]) -> None:
    """Eight outputs at a time, which keeps the processor's multipliers busy."""
    for first in range(0, len(layer.biases), 8):
        a = b = c = d = e = f = g = h = nothing()
        for i in range(len(layer.weights)):
            w, v = layer.weights[i][first:], x[i]
            a, b, c, d = a + w[0] * v, b + w[1] * v, c + w[2] * v, d + w[3] * v
            e, f, g, h = e + w[4] * v, f + w[5] * v, g + w[6] * v, h + w[7] * v
        out, bias = y[first:], layer.biases[first:]
        out[0], out[1], out[2], out[3] = a + bias[0], b + bias[1], c + bias[2], d + bias[3]
        out[4], out[5], out[6], out[7] = e + bias[4], f + bias[5], g + bias[6], h + bias[7]


@helper
def wide(layer: WideLayer, x: View[Real], whole: Vector[int], y: Vector[Real]) -> None:
    """`whole` is room for the inputs as 16-bit numbers."""
    for i in range(2 * len(layer.weights[0])):
        whole[i] = nearest(clip(x[i], -MOST_INPUT, MOST_INPUT) * INPUT_STEPS)
    for block in range(len(layer.weights)):
        multiply_block(layer.weights[block], whole, y[block * BLOCK :])
    for j in range(len(layer.biases)):
        y[j] = y[j] * layer.scales[j] * single(1 / INPUT_STEPS) + layer.biases[j]
