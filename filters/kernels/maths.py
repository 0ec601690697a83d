"""Functions that kernels may call on any kind of number: real, complex or lanes."""

import math
from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types

from .extending import Call, Function, built_in
from .jit import helper
from .lanes import WIDTH, Emit, Lanes, Parts, add, common_type, is_complex, join, multiply, padded, parts, subtract
from .layout import Number, Real
from .numba_internals import cgutils
from .vectors import Vector, View, address, load

Value = TypeVar("Value", Real, Number)
ROUNDER = 1.5 * 2**23  # added to a float32, it leaves the nearest whole number in the lowest bits


def elementwise(emit: Emit, complex_with: slice = slice(0)) -> Callable[[Function], Function]:
    """A function of its operands' parts. The result is complex if one of the `complex_with` operands is."""

    def result(*kinds: types.Type) -> types.Type:
        gives_complex = any(map(is_complex, kinds[complex_with]))
        if all(kind == types.float32 for kind in kinds):
            return types.float32
        return Lanes(gives_complex) if common_type(*kinds) else types.complex128 if gives_complex else types.float64

    def operand(call: Call, place: int) -> Parts:
        if isinstance(call.result, Lanes):
            return parts(call.context, call.builder, call.values[place], call.kinds[place])
        if is_complex(call.kinds[place]):
            return [call.builder.extract_value(call.argument(place, types.complex128), i) for i in range(2)]
        return [call.argument(place, types.float32 if call.result == types.float32 else types.float64)]

    def lower(call: Call) -> ir.Value:
        number = emit(call.builder, *(operand(call, place) for place in range(len(call.values))))
        return join(call.builder, padded(number, 1 + is_complex(call.result)))

    return built_in(result, lower)


def _llvm(name: str) -> Emit:
    def emit(builder: ir.IRBuilder, x: Parts) -> Parts:
        kind = x[0].type
        suffix = f"v{WIDTH}f32" if isinstance(kind, ir.VectorType) else kind.intrinsic_name
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), f"llvm.{name}.{suffix}"
        )
        return [builder.call(function, x)]

    return emit


def _conjugate(builder: ir.IRBuilder, z: Parts) -> Parts:
    return [z[0], *map(builder.fneg, z[1:])]


def _extreme(symbol: str, *flags: str) -> Emit:
    return lambda builder, a, b: [
        builder.select(builder.fcmp_ordered(symbol, *a, *b, flags=flags), *a, *b, flags=flags)
    ]


def _choose(builder: ir.IRBuilder, condition: Parts, yes: Parts, no: Parts) -> Parts:
    chosen, count = builder.fcmp_ordered("!=", *condition, ir.Constant(condition[0].type, None)), max(len(yes), len(no))
    return [builder.select(chosen, a, b) for a, b in zip(padded(yes, count), padded(no, count), strict=True)]


@elementwise(lambda builder, z: z[:1])
def real(z: Number) -> Real:
    return z.real


@elementwise(lambda builder, z: padded(z, 2)[1:])
def imag(z: Number) -> Real:
    return z.imag


@elementwise(_conjugate, slice(1))
def conj(z: Number) -> Number:
    return z.conjugate()


@elementwise(lambda builder, z: multiply(builder, z, _conjugate(builder, z)))
def abs2(z: Number) -> Real:
    return abs(z) ** 2


@elementwise(lambda builder, _, re, im: re + im, slice(1))
def like(model: Number, re: Real, im: Real) -> Number:
    """re + j·im as the same kind of number as `model`; a real one drops `im`."""
    return complex(re, im) if isinstance(model, complex) else re


@elementwise(_llvm("sqrt"))
def sqrt(x: Real) -> Real:
    return math.sqrt(x)


@elementwise(_llvm("floor"))
def floor(x: Real) -> Real:
    return math.floor(x)


@elementwise(_llvm("fabs"))
def fabs(x: Real) -> Real:
    return abs(x)


@elementwise(_choose, slice(1, 3))
def where(condition: Real, yes: Value, no: Value) -> Value:
    return yes if condition else no


@elementwise(_extreme(">"))
def maximum(a: Real, b: Real) -> Real:
    """The larger one; `b` where `a` is NaN."""
    return a if a > b else b


@elementwise(_extreme("<"))
def minimum(a: Real, b: Real) -> Real:
    """The smaller one; `b` where `a` is NaN."""
    return a if a < b else b


@elementwise(_extreme(">", "nnan", "nsz"))
def larger(a: Real, b: Real) -> Real:
    """As `maximum`, for numbers that are never NaN. A loop of these vectorises."""
    return max(a, b)


@elementwise(lambda builder, x, low, high: _extreme("<")(builder, _extreme(">")(builder, x, low), high))
def clip(x: Real, low: Real, high: Real) -> Real:
    return minimum(maximum(x, low), high)


@elementwise(lambda b, old, new, memory: add(b, new, multiply(b, memory, subtract(b, old, new))), slice(2))
def smooth(average: Value, value: Value, memory: Real) -> Value:
    """One step of an exponential average that keeps the share `memory` of the past."""
    return value + memory * (average - value)


@built_in(lambda _: types.float32, lambda call: call.argument(0, types.float32))
def single(x: float) -> float:
    """In single precision, so that arithmetic with samples stays in it."""
    return cast(float, np.float32(x))


def _round(call: Call) -> ir.Value:
    """Not every processor has an instruction that rounds, but all can add."""
    builder, whole = call.builder, ir.IntType(32)
    if call.kinds[0] != types.float32:
        return builder.fptosi(_llvm("rint")(builder, [call.argument(0, types.float64)])[0], ir.IntType(64))
    rounder = ir.Constant(ir.FloatType(), ROUNDER)
    bits = (builder.bitcast(each, whole) for each in (builder.fadd(call.values[0], rounder), rounder))
    return builder.sext(builder.sub(*bits), ir.IntType(64))


@built_in(lambda _: types.int64, _round)
def nearest(x: float) -> int:
    """A float32 must lie within ±2²²."""
    return round(x)


def _exponent_and_fraction(builder: ir.IRBuilder, x: Parts) -> Parts:
    kind = x[0].type
    if isinstance(kind, ir.VectorType):
        whole, fraction_bits, bias = ir.VectorType(ir.IntType(32), WIDTH), 23, 127.0
    else:
        whole, fraction_bits, bias = (
            (ir.IntType(64), 52, 1023.0) if kind == ir.DoubleType() else (ir.IntType(32), 23, 127.0)
        )
    bits = builder.sitofp(builder.bitcast(x[0], whole), kind)
    return [builder.fsub(builder.fmul(bits, ir.Constant(kind, 0.5**fraction_bits)), ir.Constant(kind, bias))]


@elementwise(_exponent_and_fraction)
def rough_log2(x: Real) -> Real:
    """Exact at powers of two, and straight between them."""
    fraction, exponent = math.frexp(x)
    return exponent + 2 * fraction - 2


def _sum_lanes(call: Call) -> ir.Value:
    if not isinstance(call.kinds[0], Lanes):
        return call.argument(0, types.float64)
    builder, (terms,), count = call.builder, call.values, WIDTH
    while count := count // 2:
        halves = (ir.Constant(ir.VectorType(ir.IntType(32), count), [*range(i, i + count)]) for i in (0, count))
        terms = builder.fadd(*(builder.shuffle_vector(terms, terms, half) for half in halves))
    return builder.fpext(builder.extract_element(terms, ir.IntType(32)(0)), ir.DoubleType())


@built_in(lambda _: types.float64, _sum_lanes)
def total(x: Real) -> float:
    """The sum over the lanes."""
    return x


def _gather(call: Call) -> ir.Value:
    builder, starts, offset = call.builder, call.values[1], call.argument(2, types.intp)

    def element(start: ir.Value) -> ir.Value:
        return address(call, builder.add(builder.fptosi(start, offset.type), offset))

    if not isinstance(call.kinds[1], Lanes):
        return load(builder, element(starts), call.context.get_value_type(call.result))
    halves = [ir.Constant(starts.type, None)] * (1 + is_complex(call.result))
    for lane in map(ir.IntType(32), range(WIDTH)):
        floats = builder.bitcast(element(builder.extract_element(starts, lane)), ir.FloatType().as_pointer())
        for half, so_far in enumerate(halves):
            value = builder.load(builder.gep(floats, [ir.IntType(32)(half * WIDTH + lane.constant)]))
            halves[half] = builder.insert_element(so_far, value, lane)
    return join(builder, halves)


@built_in(lambda vector, *_: vector.element, _gather)
def pick(vector: View[Number], start: Real, step: int) -> Number:
    """Each lane may have a start of its own."""
    return vector[int(start) + step]


@helper
def dot(a: View[Number], b: View[Number]) -> Number:
    result = a[0] * 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


@helper
def norm2(vector: View[Number]) -> Real:
    result = real(vector[0]) * 0.0
    for i in range(len(vector)):
        result += abs2(vector[i])
    return result


@helper
def fill(vector: Vector[Value], value: Value) -> None:
    for i in range(len(vector)):
        vector[i] = value
