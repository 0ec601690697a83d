"""The kernels' `range`. Numba's own checks its step and divides by it, which is much code to compile in every loop."""

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

from .extending import INDEX, Call, built_in
from .numba_internals import BaseContext, DataModelManager, Signature, cgutils


class _Counter(types.SimpleIteratorType):
    """The address of the next number, the stop and the step."""


COUNTER = _Counter("counter", types.intp)


@register_model(_Counter)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _Counter) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([INDEX.as_pointer(), INDEX, INDEX]))


def _start(call: Call) -> ir.Value:
    given = [call.argument(place, types.intp) for place in range(len(call.values))]
    start, stop, step = [*[INDEX(0)] * (len(given) == 1), *given, INDEX(1)][:3]
    return cgutils.make_anonymous_struct(call.builder, [cgutils.alloca_once_value(call.builder, start), stop, step])


@built_in(lambda *kinds: COUNTER if all(isinstance(k, types.Integer | types.Boolean) for k in kinds) else None, _start)
def count(*bounds: int) -> range:
    """For one loop."""
    return range(*bounds)


@lower_builtin("getiter", _Counter)
def _itself(context: BaseContext, builder: ir.IRBuilder, call: Signature, values: list[ir.Value]) -> ir.Value:
    return values[0]


@lower_builtin("iternext", _Counter)
def _next(context: BaseContext, builder: ir.IRBuilder, call: Signature, values: list[ir.Value]) -> ir.Value:
    place, stop, step = cgutils.unpack_tuple(builder, values[0])
    number = builder.load(place)
    builder.store(builder.add(number, step, flags=["nsw"]), place)
    rises, is_below, is_above = (
        builder.icmp_signed(*each) for each in ((">", step, INDEX(0)), ("<", number, stop), (">", number, stop))
    )
    return cgutils.make_anonymous_struct(builder, [number, builder.select(rises, is_below, is_above)])
