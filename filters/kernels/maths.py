"""Functions that kernels may call on any kind of number: real, complex or lanes. No use outside kernels."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import helper
from .lanes import WIDTH, Lanes, common_type, join, padded, parts

Number = Any  # a float, a complex number, or lanes of either
Vector = Any  # an array of them


def _is_complex(kind: Any) -> bool:
    return isinstance(kind, types.Complex) or getattr(kind, "is_complex", False)


def _elementwise(operands: tuple[Any, ...], is_complex: bool, emit: Callable[..., list[Any]]) -> Any:
    """An intrinsic's signature and body, from a function of the operands' real and imaginary parts."""
    lanes = common_type(*operands)
    scalar = types.complex128 if is_complex else types.float64
    result = Lanes(lanes.real, is_complex) if lanes else scalar

    def split(context: Any, builder: Any, value: Any, kind: Any) -> list[Any]:
        if lanes:
            return parts(context, builder, value, kind, lanes.real)
        if _is_complex(kind):
            value = context.cast(builder, value, kind, types.complex128)
            return [builder.extract_value(value, i) for i in range(2)]
        return [context.cast(builder, value, kind, types.float64)]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        split_values = (split(context, builder, v, t) for v, t in zip(values, signature.args, strict=True))
        return join(builder, padded(emit(builder, *split_values), 1 + is_complex))

    return result(*operands), generate


def _llvm(builder: Any, name: str, value: Any) -> Any:
    is_vector = isinstance(value.type, ir.VectorType)
    suffix = f"v{WIDTH}{value.type.element.intrinsic_name}" if is_vector else value.type.intrinsic_name
    signature = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, [value])


@intrinsic
def real(context: Any, z: Number) -> Number:
    return _elementwise((z,), False, lambda builder, z: z[:1])


@intrinsic
def imag(context: Any, z: Number) -> Number:
    return _elementwise((z,), False, lambda builder, z: padded(z, 2)[1:])


@intrinsic
def conj(context: Any, z: Number) -> Number:
    return _elementwise((z,), _is_complex(z), lambda builder, z: [z[0], *map(builder.fneg, z[1:])])


@intrinsic
def like(context: Any, model: Number, re: Number, im: Number) -> Number:
    """re + j·im as the same kind of number as `model`; a real one drops `im`."""
    return _elementwise((model, re, im), _is_complex(model), lambda builder, _, re, im: re + im)


@intrinsic
def sqrt(context: Any, x: Number) -> Number:
    return _elementwise((x,), False, lambda builder, x: [_llvm(builder, "sqrt", x[0])])


@intrinsic
def floor(context: Any, x: Number) -> Number:
    return _elementwise((x,), False, lambda builder, x: [_llvm(builder, "floor", x[0])])


@intrinsic
def fabs(context: Any, x: Number) -> Number:
    return _elementwise((x,), False, lambda builder, x: [_llvm(builder, "fabs", x[0])])


@intrinsic
def where(context: Any, condition: Number, yes: Number, no: Number) -> Number:
    is_complex = _is_complex(yes) or _is_complex(no)

    def emit(builder: Any, condition: list[Any], yes: list[Any], no: list[Any]) -> list[Any]:
        chosen = builder.fcmp_ordered("!=", condition[0], ir.Constant(condition[0].type, None))
        pairs = zip(padded(yes, 1 + is_complex), padded(no, 1 + is_complex), strict=True)
        return [builder.select(chosen, a, b) for a, b in pairs]

    return _elementwise((condition, yes, no), is_complex, emit)


def _extreme(symbol: str) -> Callable[..., list[Any]]:
    return lambda builder, a, b: [builder.select(builder.fcmp_ordered(symbol, a[0], b[0]), a[0], b[0])]


@intrinsic
def maximum(context: Any, a: Number, b: Number) -> Number:
    """The larger one; `b` where `a` is NaN."""
    return _elementwise((a, b), False, _extreme(">"))


@intrinsic
def minimum(context: Any, a: Number, b: Number) -> Number:
    """The smaller one; `b` where `a` is NaN."""
    return _elementwise((a, b), False, _extreme("<"))


@intrinsic
def larger(context: Any, a: Number, b: Number) -> Number:
    """As `maximum`, for numbers that are never NaN. A loop of these vectorises."""

    def emit(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
        flags = ("nnan", "nsz")
        return [builder.select(builder.fcmp_ordered(">", a[0], b[0], flags=flags), a[0], b[0], flags=flags)]

    return _elementwise((a, b), False, emit)


@intrinsic
def total(context: Any, x: Number) -> Number:
    """The sum over the lanes of a real number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not isinstance(x, Lanes):
            return context.cast(builder, values[0], x, types.float64)
        terms = [builder.extract_element(values[0], ir.IntType(32)(i)) for i in range(WIDTH)]
        while len(terms) > 1:
            terms = [builder.fadd(a, b) for a, b in zip(terms[::2], terms[1::2], strict=True)]
        return context.cast(builder, terms[0], x.real, types.float64)

    return types.float64(x), generate


@intrinsic
def pick(context: Any, vector: Vector, start: Number, step: int) -> Number:
    """vector[start + step], unchecked, where each lane may have a start of its own."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(vector)(context, builder, values[0]).data
        offset = context.cast(builder, values[2], step, types.intp)

        def address(first: Any) -> Any:
            return builder.gep(data, [builder.add(builder.fptosi(first, offset.type), offset)])

        if not isinstance(start, Lanes):
            return builder.load(address(values[1]))
        halves = [ir.Constant(values[1].type, None)] * (1 + vector.dtype.is_complex)
        for lane in map(ir.IntType(32), range(WIDTH)):
            source = address(builder.extract_element(values[1], lane))
            floats = builder.bitcast(source, values[1].type.element.as_pointer())
            for half, so_far in enumerate(halves):
                value = builder.load(builder.gep(floats, [ir.IntType(32)(half * WIDTH + lane.constant)]))
                halves[half] = builder.insert_element(so_far, value, lane)
        return join(builder, halves)

    return vector.dtype(vector, start, step), generate


@helper
def abs2(z: Number) -> Number:
    return real(z * conj(z))


@helper
def clip(x: Number, low: Number, high: Number) -> Number:
    return minimum(maximum(x, low), high)


@helper
def smooth(average: Number, value: Number, memory: Number) -> Number:
    """One step of an exponential average that keeps the share `memory` of the past."""
    return value + memory * (average - value)


@helper
def dot(a: Vector, b: Vector) -> Number:
    result = a[0] * 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


@helper
def norm2(vector: Vector) -> Number:
    result = real(vector[0]) * 0.0
    for i in range(len(vector)):
        result += abs2(vector[i])
    return result


@helper
def fill(vector: Vector, value: Number) -> None:
    for i in range(len(vector)):
        vector[i] = value
