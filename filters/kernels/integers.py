"""8-bit weights times 16-bit values, written so that LLVM finds the processor's instruction for it."""

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from .extending import INDEX, Call, built_in
from .vectors import Vector, View, address, load, store

BLOCK = 32  # outputs that are summed at once
HALF = BLOCK // 2


def blocked(weights: np.ndarray) -> np.ndarray:
    """(outputs, inputs) as (blocks, pairs of inputs, 2·BLOCK), padded with zeros."""
    padded = np.pad(weights, ((0, -len(weights) % BLOCK), (0, weights.shape[1] % 2)))
    pairs = padded.reshape(-1, BLOCK, padded.shape[1] // 2, 2).transpose(0, 2, 1, 3)
    return np.ascontiguousarray(pairs).reshape(len(pairs), -1, 2 * BLOCK)


def _emit(call: Call) -> None:
    builder, whole = call.builder, ir.IntType(32)
    weights, values, results = (call._replace(kinds=call.kinds[n:], values=call.values[n:]) for n in range(3))
    kind, products_kind = ir.VectorType(whole, HALF), ir.VectorType(whole, BLOCK)
    sums = [cgutils.alloca_once_value(builder, ir.Constant(kind, None)) for _ in range(2)]
    with cgutils.for_range(builder, builder.extract_value(call.values[0], 1)) as loop:
        pair = load(builder, address(values, builder.mul(loop.index, INDEX(2))), ir.VectorType(whole, 1))
        repeated = builder.shuffle_vector(pair, pair, ir.Constant(kind, None))
        inputs = builder.sext(builder.bitcast(repeated, ir.VectorType(ir.IntType(16), BLOCK)), products_kind)
        for half, so_far in enumerate(sums):
            place = builder.gep(address(weights, loop.index), [INDEX(half * BLOCK)])
            products = builder.mul(
                builder.sext(load(builder, place, ir.VectorType(ir.IntType(8), BLOCK)), products_kind), inputs
            )
            even, odd = (
                builder.shuffle_vector(products, products, ir.Constant(kind, [*range(n, BLOCK, 2)])) for n in (0, 1)
            )
            builder.store(builder.add(builder.load(so_far), builder.add(even, odd)), so_far)
    for half, so_far in enumerate(sums):
        floats = builder.sitofp(builder.load(so_far), ir.VectorType(ir.FloatType(), HALF))
        store(builder, address(results, INDEX(half * HALF)), floats)


@built_in(lambda *_: types.none, _emit)
def multiply_block(weights: View[View[int]], values: View[int], results: Vector[float]) -> None:
    """One block of `blocked` weights. The results are float32."""
    pairs = np.asarray(weights, np.int64).reshape(-1, BLOCK, 2)
    np.asarray(results)[:BLOCK] = np.einsum("ijk,ik", pairs, np.asarray(values)[: 2 * len(pairs)].reshape(-1, 2))
