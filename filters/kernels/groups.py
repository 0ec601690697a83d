"""Moves groups of eight neighbouring values between plain arrays and lanes. For kernels only."""

from llvmlite import ir
from numba import types

from .extending import INDEX, Call, built_in, shuffle
from .jit import helper
from .lanes import REAL_LANES, VECTOR, WIDTH, Lanes, is_complex, join, parts
from .layout import Real
from .maths import Value
from .vectors import Vector, View, address, load, store


def _place(call: Call) -> ir.Value:
    return address(call, call.builder.mul(call.argument(1, types.intp), INDEX(WIDTH)))


def _load(call: Call) -> ir.Value:
    builder = call.builder
    if not call.result.is_complex:
        return load(builder, _place(call), VECTOR)
    pairs = load(builder, _place(call), ir.VectorType(ir.FloatType(), 2 * WIDTH))
    return join(builder, [shuffle(builder, pairs, pairs, range(part, 2 * WIDTH, 2)) for part in range(2)])


@built_in(lambda values, _: Lanes(is_complex(values.element)), _load)
def load_group(values: View[Value], group: int) -> Value:
    """From float32 or complex64."""
    raise NotImplementedError("lanes exist in kernels only")


@helper
def neighbours(padded: View[Real], group: int, step: int) -> Real:
    """The sum of the two values `step` away from each of a group's. `padded` has a spare group at either end."""
    around = padded[group * WIDTH :]
    return load_group(around[WIDTH - step :], 0) + load_group(around[WIDTH + step :], 0)


def _store(call: Call) -> None:
    number = parts(call.context, call.builder, call.values[2], call.kinds[2])
    if len(number) == 2:
        number = [shuffle(call.builder, number[0], number[1], (i // 2 + i % 2 * WIDTH for i in range(2 * WIDTH)))]
    store(call.builder, _place(call), number[0])


@built_in(lambda *_: types.none, _store)
def store_group(values: Vector[Value], group: int, value: Value) -> None:
    raise NotImplementedError("lanes exist in kernels only")


def _count(call: Call) -> ir.Value:
    (first,) = parts(
        call.context, call.builder, call.builder.mul(call.argument(0, types.intp), INDEX(WIDTH)), types.intp
    )
    return call.builder.fadd(first, ir.Constant(VECTOR, [float(lane) for lane in range(WIDTH)]))


@built_in(lambda _: REAL_LANES, _count)
def band_numbers(group: int) -> Real:
    raise NotImplementedError("lanes exist in kernels only")


@built_in(lambda: REAL_LANES, lambda _: ir.Constant(VECTOR, None))
def nothing() -> Real:
    """Zero in every lane, to start a sum with."""
    raise NotImplementedError("lanes exist in kernels only")
