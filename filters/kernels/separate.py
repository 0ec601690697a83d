"""Parts of a kernel that compile on their own: once for all their callers, and on several cores at a time."""

from collections.abc import Callable
from functools import partial
from typing import get_args, get_origin, get_type_hints

from llvmlite import ir
from numba import types

from .extending import BYTES, Call, Function, built_in, symbol
from .jit import Kernel, declared, parts_of_state
from .layout import BANDS, Number, Real
from .state import SCALAR_KINDS, vector_type
from .vectors import View


def _kind(annotation: type) -> types.Type:
    if annotation in SCALAR_KINDS:
        return SCALAR_KINDS[annotation]
    if not get_origin(annotation):
        return types.BaseTuple.from_types([*map(_kind, get_type_hints(annotation).values())], annotation)
    axes = 0
    while get_origin(annotation) is View:
        (annotation,), axes = get_args(annotation), axes + 1
    return vector_type({Number: BANDS.number, Real: BANDS.real}.get(annotation) or BANDS.of(annotation), axes)


def _declared(function: Callable[..., object], state: types.Type) -> Kernel:
    _, *others, result = get_type_hints(function).values()
    return declared(function, (state, *map(_kind, others)), SCALAR_KINDS.get(result, types.none))


def separate(function: Function) -> Function:
    """As `helper`, for a function of a state that returns a number or nothing.

    The kinds of further arguments come from its annotations: numbers, views of bands, and named tuples of those.
    """

    def emit(call: Call) -> ir.Value:
        builder, callee = call.builder, _declared(function, call.kinds[0])
        arguments = [call.argument(place, kind) for place, kind in enumerate(callee.kinds)]
        kind = ir.FunctionType(call.context.get_value_type(call.result), [each.type for each in arguments])
        slot = symbol(builder, callee.symbol, BYTES)
        return builder.call(builder.bitcast(builder.load(slot), kind.as_pointer()), arguments)

    state, *_ = get_type_hints(function).values()
    parts_of_state[state.__name__].append(partial(_declared, function))
    return built_in(lambda state, *_: _declared(function, state).result, emit)(function)
