"""Sums of products in 16 bits, which take half the time of floats. They are written so that LLVM finds the
processor's instruction, which multiplies pairs of numbers and adds each pair's products."""

import numpy as np
from llvmlite import ir
from numba import types

from .extending import INDEX, Call, built_in, shuffle
from .lanes import VECTOR, WIDTH
from .layout import Real
from .maths import ROUNDER
from .numba_internals import cgutils, vector_bits
from .prefetch import AHEAD, request
from .vectors import Vector, View, address, load, store

BLOCK, LANE_BLOCK = 32, 16  # outputs that are summed at once: of a plain vector, and in lanes
HALF = BLOCK // 2
SUMS = 8  # registers of sums: enough to keep the processor busy, and few enough for any to hold
TOGETHER = 2 if vector_bits() == 512 else 1  # outputs in lanes that one register holds
PAIR_SHORTS = 2 * WIDTH * TOGETHER
SHORT, WHOLE, FLOAT = ir.IntType(16), ir.IntType(32), ir.FloatType()
SHORTS, WHOLES, FLOATS = ir.VectorType(SHORT, BLOCK), ir.VectorType(WHOLE, HALF), ir.VectorType(FLOAT, HALF)


def blocked(weights: np.ndarray, block: int = BLOCK) -> np.ndarray:
    """(outputs, inputs) as (blocks, pairs of inputs, 2·block), padded with zeros."""
    padded = np.pad(weights, ((0, -len(weights) % block), (0, weights.shape[1] % 2)))
    pairs = padded.reshape(-1, block, padded.shape[1] // 2, 2).transpose(0, 2, 1, 3)
    return np.ascontiguousarray(pairs).reshape(len(pairs), -1, 2 * block)


def _each(call: Call) -> list[Call]:
    return [call._replace(kinds=call.kinds[n:], values=call.values[n:]) for n in range(len(call.values))]


def _repeated(builder: ir.IRBuilder, place: ir.Value, bits: int, kind: ir.VectorType) -> ir.Value:
    """A vector that is filled with copies of so many bits."""
    part = load(builder, place, ir.VectorType(ir.IntType(bits), 1))
    count = kind.count * (16 if kind.element == SHORT else 32) // bits
    return builder.bitcast(builder.shuffle_vector(part, part, ir.Constant(ir.VectorType(WHOLE, count), None)), kind)


def _add_products(builder: ir.IRBuilder, sums: ir.Value, first: ir.Value, second: ir.Value) -> None:
    count = first.type.count
    products = builder.mul(*(builder.sext(each, ir.VectorType(WHOLE, count)) for each in (first, second)))
    even, odd = (shuffle(builder, products, products, range(first_one, count, 2)) for first_one in (0, 1))
    builder.store(builder.add(builder.load(sums), builder.add(even, odd)), sums)


def _multiply_block(call: Call) -> None:
    builder, (weights, values, results) = call.builder, _each(call)
    sums = [cgutils.alloca_once_value(builder, ir.Constant(WHOLES, None)) for _ in range(2)]
    with cgutils.for_range(builder, builder.extract_value(call.values[0], 1)) as loop:
        inputs = _repeated(builder, address(values, builder.mul(loop.index, INDEX(2))), 32, SHORTS)
        request(builder, address(weights, loop.index), INDEX(AHEAD))
        for half, so_far in enumerate(sums):
            place = builder.gep(address(weights, loop.index), [INDEX(half * BLOCK)])
            _add_products(builder, so_far, load(builder, place, ir.VectorType(ir.IntType(8), BLOCK)), inputs)
    for half, so_far in enumerate(sums):
        floats = builder.sitofp(builder.load(so_far), FLOATS)
        store(builder, address(results, INDEX(half * HALF)), floats)


@built_in(lambda *_: types.none, _multiply_block)
def multiply_block(weights: View[View[int]], values: View[int], results: Vector[float]) -> None:
    """One block of `blocked` 8-bit weights. The results are float32."""
    pairs = np.asarray(weights, np.int64).reshape(-1, BLOCK, 2)
    np.asarray(results)[:BLOCK] = np.einsum("ijk,ik", pairs, np.asarray(values)[: 2 * len(pairs)].reshape(-1, 2))


def _store_pair(call: Call) -> None:
    builder, wholes = call.builder, ir.VectorType(WHOLE, WIDTH)
    low, high = (builder.bitcast(builder.fadd(each, VECTOR([ROUNDER] * WIDTH)), wholes) for each in call.values[2:])
    pairs = builder.or_(builder.and_(low, wholes([0xFFFF] * WIDTH)), builder.shl(high, wholes([16] * WIDTH)))
    repeated = shuffle(builder, pairs, pairs, [lane // TOGETHER for lane in range(WIDTH * TOGETHER)])
    store(builder, address(call, call.argument(1, types.intp)), repeated)


@built_in(lambda *_: types.none, _store_pair)
def store_pair(pairs: Vector[View[int]], index: int, first: Real, second: Real) -> None:
    """Rounds two values in lanes, which must fit 16 bits, into a row of `pairs`."""
    raise NotImplementedError("lanes exist in kernels only")


def _multiply_lanes(call: Call) -> None:
    builder, (weights, values, results, scales, biases, _) = call.builder, _each(call)
    width, at_once, bits = WIDTH * TOGETHER, SUMS * vector_bits() // (32 * WIDTH), 32 * TOGETHER
    shorts, wholes, floats = ir.VectorType(SHORT, 2 * width), *(ir.VectorType(kind, width) for kind in (WHOLE, FLOAT))
    apart = [TOGETHER * lane + output for output in range(TOGETHER) for lane in range(WIDTH)]
    with cgutils.for_range_slice(builder, INDEX(0), INDEX(LANE_BLOCK), INDEX(at_once)) as (first, _):
        outputs = [builder.add(first, INDEX(output)) for output in range(0, at_once, TOGETHER)]
        sums = [cgutils.alloca_once_value(builder, wholes(None)) for _ in outputs]
        with cgutils.for_range(builder, builder.extract_value(call.values[0], 1)) as loop:
            inputs = load(builder, address(values, loop.index), shorts)
            for output, so_far in zip(outputs, sums, strict=True):
                place = builder.gep(address(weights, loop.index), [builder.mul(output, INDEX(4))])
                _add_products(builder, so_far, _repeated(builder, place, bits, shorts), inputs)
        for output, so_far in zip(outputs, sums, strict=True):
            index = builder.add(call.argument(5, types.intp), output)
            scale, bias = (_repeated(builder, address(each, index), bits, floats) for each in (scales, biases))
            result = builder.fadd(builder.fmul(builder.sitofp(builder.load(so_far), floats), scale), bias)
            store(builder, address(results, index), shuffle(builder, result, result, apart))


@built_in(lambda *_: types.none, _multiply_lanes)
def multiply_lanes(
    weights: View[View[int]], pairs: View[View[int]], results: Vector[Real], scales: View[Real], biases: View[Real],
    first: int,
) -> None:  # fmt: skip
    """One block of `blocked` 16-bit weights, the same in every lane. It gives the results from `first` on."""
    raise NotImplementedError("lanes exist in kernels only")
