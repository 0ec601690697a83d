"""A Numba number type that holds eight bands at once, and whose arithmetic is vector instructions.

A recursion written with ordinary operators then compiles for a float, for a complex number, and for
eight complex bands side by side. A comparison gives 1 or 0 in each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

WIDTH = 8
SCALARS = (types.Number, types.Boolean)


class Lanes(types.Type):
    def __init__(self, real: Any, is_complex: bool) -> None:
        self.real, self.is_complex = real, is_complex
        super().__init__(f"{'complex' if is_complex else 'real'}_lanes({real})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if common_type(self, other) == self else None

    def unify(self, context: Any, other: Any) -> Any:
        return common_type(self, other)


def common_type(*operands: Any) -> Lanes | None:
    """The lanes type that holds all the operands, if one of them is lanes and the rest are numbers."""
    lanes = [operand for operand in operands if isinstance(operand, Lanes)]
    if not lanes or not all(isinstance(operand, (Lanes, *SCALARS)) for operand in operands):
        return None
    is_complex = any(isinstance(o, types.Complex) or getattr(o, "is_complex", False) for o in operands)
    return Lanes(lanes[0].real, is_complex)


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        vector = ir.VectorType(manager.lookup(kind.real).get_value_type(), WIDTH)
        super().__init__(manager, kind, ir.LiteralStructType([vector] * 2) if kind.is_complex else vector)


def parts(context: Any, builder: Any, value: Any, kind: Any, real: Any) -> list[Any]:
    """Any number as vectors of type `real`: its real part, and its imaginary part if it has one."""
    if isinstance(kind, Lanes):
        return [builder.extract_value(value, i) for i in range(2)] if kind.is_complex else [value]
    if isinstance(kind, types.Complex):
        halves = (builder.extract_value(value, i) for i in range(2))
        return [parts(context, builder, half, kind.underlying_float, real)[0] for half in halves]
    empty = ir.Constant(context.get_value_type(Lanes(real, False)), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, real), ir.IntType(32)(0))
    return [builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))]


def join(builder: Any, vectors: list[Any]) -> Any:
    return cgutils.make_anonymous_struct(builder, vectors) if len(vectors) == 2 else vectors[0]


def padded(vectors: list[Any], count: int) -> list[Any]:
    return [*vectors, ir.Constant(vectors[0].type, None)][:count]


@lower_cast(Lanes, Lanes)
@lower_cast(types.Number, Lanes)
@lower_cast(types.Boolean, Lanes)
def _cast(context: Any, builder: Any, source: Any, target: Lanes, value: Any) -> Any:
    return join(builder, padded(parts(context, builder, value, source, target.real), 1 + target.is_complex))


def _add(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.fadd(p, q) for p, q in zip(a, b, strict=False)] + a[len(b) :] + b[len(a) :]


def _subtract(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return _add(builder, a, [builder.fneg(part) for part in b])


def _multiply(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    if len(a) == 1 or len(b) == 1:
        return [builder.fmul(p, q) for p in a for q in b]
    return [
        builder.fsub(builder.fmul(a[0], b[0]), builder.fmul(a[1], b[1])),
        builder.fadd(builder.fmul(a[0], b[1]), builder.fmul(a[1], b[0])),
    ]


def _divide(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    (divisor,) = b  # no recursion divides by a complex number
    return [builder.fdiv(part, divisor) for part in a]


def _comparison(symbol: str) -> Callable[..., list[Any]]:
    return lambda builder, a, b: [builder.uitofp(builder.fcmp_ordered(symbol, a[0], b[0]), a[0].type)]


def _define(function: Any, emit: Callable[..., list[Any]]) -> None:
    type_callable(function)(lambda context: lambda a, b: common_type(a, b))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real = signature.return_type.real
        operands = (parts(context, builder, v, t, real) for v, t in zip(values, signature.args, strict=True))
        return join(builder, emit(builder, *operands))

    for other in SCALARS:
        lower_builtin(function, Lanes, other)(lower)
        lower_builtin(function, other, Lanes)(lower)
    lower_builtin(function, Lanes, Lanes)(lower)


for _name, _emit in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    _define(getattr(operator, _name), _emit)
    _define(getattr(operator, "i" + _name), _emit)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _comparison(_symbol))
