"""Sums of products in 16 bits, which take half the time of floats. They are written so that LLVM finds the
processor's instruction, which multiplies pairs of numbers and adds each pair's products."""

import numpy as np
from llvmlite import ir
from numba import types

from .extending import INDEX, Call, built_in
from .lanes import VECTOR, WIDTH
from .layout import Real
from .numba_internals import cgutils
from .prefetch import AHEAD, request
from .vectors import Vector, View, address, load, store

BLOCK, LANE_BLOCK = 32, 8  # outputs that are summed at once: of a plain vector, and in lanes
HALF = BLOCK // 2
ROUNDER = 1.5 * 2**23  # added to a float32, it leaves the nearest whole number in the lowest bits
SHORT, WHOLE = ir.IntType(16), ir.IntType(32)


def blocked(weights: np.ndarray, block: int = BLOCK) -> np.ndarray:
    """(outputs, inputs) as (blocks, pairs of inputs, 2·block), padded with zeros."""
    padded = np.pad(weights, ((0, -len(weights) % block), (0, weights.shape[1] % 2)))
    pairs = padded.reshape(-1, block, padded.shape[1] // 2, 2).transpose(0, 2, 1, 3)
    return np.ascontiguousarray(pairs).reshape(len(pairs), -1, 2 * block)


def _each(call: Call) -> list[Call]:
    return [call._replace(kinds=call.kinds[n:], values=call.values[n:]) for n in range(len(call.values))]


def _repeated_pair(builder: ir.IRBuilder, place: ir.Value, count: int) -> ir.Value:
    pair = load(builder, place, ir.VectorType(WHOLE, 1))
    repeated = builder.shuffle_vector(pair, pair, ir.Constant(ir.VectorType(WHOLE, count), None))
    return builder.bitcast(repeated, ir.VectorType(SHORT, 2 * count))


def _add_products(builder: ir.IRBuilder, sums: ir.Value, first: ir.Value, second: ir.Value) -> None:
    count = first.type.count
    products = builder.mul(*(builder.sext(each, ir.VectorType(WHOLE, count)) for each in (first, second)))
    even, odd = (
        builder.shuffle_vector(products, products, ir.Constant(ir.VectorType(WHOLE, count // 2), [*range(n, count, 2)]))
        for n in (0, 1)
    )
    builder.store(builder.add(builder.load(sums), builder.add(even, odd)), sums)


def _multiply_block(call: Call) -> None:
    builder, (weights, values, results) = call.builder, _each(call)
    sums = [cgutils.alloca_once_value(builder, ir.Constant(ir.VectorType(WHOLE, HALF), None)) for _ in range(2)]
    with cgutils.for_range(builder, builder.extract_value(call.values[0], 1)) as loop:
        inputs = _repeated_pair(builder, address(values, builder.mul(loop.index, INDEX(2))), HALF)
        request(builder, address(weights, loop.index), INDEX(AHEAD))
        for half, so_far in enumerate(sums):
            place = builder.gep(address(weights, loop.index), [INDEX(half * BLOCK)])
            _add_products(builder, so_far, load(builder, place, ir.VectorType(ir.IntType(8), BLOCK)), inputs)
    for half, so_far in enumerate(sums):
        floats = builder.sitofp(builder.load(so_far), ir.VectorType(ir.FloatType(), HALF))
        store(builder, address(results, INDEX(half * HALF)), floats)


@built_in(lambda *_: types.none, _multiply_block)
def multiply_block(weights: View[View[int]], values: View[int], results: Vector[float]) -> None:
    """One block of `blocked` 8-bit weights. The results are float32."""
    pairs = np.asarray(weights, np.int64).reshape(-1, BLOCK, 2)
    np.asarray(results)[:BLOCK] = np.einsum("ijk,ik", pairs, np.asarray(values)[: 2 * len(pairs)].reshape(-1, 2))


def _store_pair(call: Call) -> None:
    builder, shorts = call.builder, ir.VectorType(SHORT, 2 * WIDTH)
    first, second = (
        builder.bitcast(builder.fadd(value, ir.Constant(VECTOR, [ROUNDER] * WIDTH)), shorts)
        for value in call.values[2:]
    )
    lowest = [2 * (lane + which * WIDTH) for lane in range(WIDTH) for which in (0, 1)]
    pairs = builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(WHOLE, 2 * WIDTH), lowest))
    store(builder, address(call, call.argument(1, types.intp)), pairs)


@built_in(lambda *_: types.none, _store_pair)
def store_pair(pairs: Vector[View[int]], index: int, first: Real, second: Real) -> None:
    """Rounds two values in lanes, which must fit 16 bits, into a row of `pairs`."""
    raise NotImplementedError("lanes exist in kernels only")


def _multiply_lanes(call: Call) -> None:
    builder, (weights, values, results, scales, biases, _) = call.builder, _each(call)
    none = ir.Constant(ir.VectorType(WHOLE, WIDTH), None)
    sums = [cgutils.alloca_once_value(builder, none) for _ in range(LANE_BLOCK)]
    with cgutils.for_range(builder, builder.extract_value(call.values[0], 1)) as loop:
        inputs = load(builder, address(values, loop.index), ir.VectorType(SHORT, 2 * WIDTH))
        for output, so_far in enumerate(sums):
            place = builder.gep(address(weights, loop.index), [INDEX(4 * output)])
            _add_products(builder, so_far, _repeated_pair(builder, place, WIDTH), inputs)
    for output, so_far in enumerate(sums):
        index = builder.add(call.argument(5, types.intp), INDEX(output))
        scale, bias = (
            builder.bitcast(_repeated_pair(builder, address(each, index), WIDTH), VECTOR) for each in (scales, biases)
        )
        scaled = builder.fmul(builder.sitofp(builder.load(so_far), VECTOR), scale)
        store(builder, address(results, index), builder.fadd(scaled, bias))


@built_in(lambda *_: types.none, _multiply_lanes)
def multiply_lanes(
    weights: View[View[int]], pairs: View[View[int]], results: Vector[Real], scales: View[Real], biases: View[Real],
    first: int,
) -> None:  # fmt: skip
    """One block of `blocked` 16-bit weights, the same in every lane. It gives the results from `first` on."""
    raise NotImplementedError("lanes exist in kernels only")
