"""Lets a kernel take any Python object, and check for itself whether that is an array which it can use.

After a sleep, the same checks in Python take longer than most stages.
"""

from functools import reduce

import numpy as np
from llvmlite import ir
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import NativeValue, models, register_model, unbox

from .extending import BYTES, INDEX, Call, built_in, symbol
from .layout import Real
from .numba_internals import DataModelManager, UnboxContext, cgutils
from .state import vector_type
from .vectors import View, array_fields, load

CONTIGUOUS_AND_ALIGNED = 0x101
# Offsets: of an object's type, and of the letters for a dtype's type and byte order.
TYPE, LETTER, BYTE_ORDER = (object.__basicsize__ + more for more in (-8, 9, 10))
SWAPPED = np.dtype(np.float32).newbyteorder().byteorder
NDARRAY = "numpy.ndarray"
add_symbol(NDARRAY, id(np.ndarray))


class _ObjectType(types.Type):
    pass


OBJECT = _ObjectType("python_object")


@register_model(_ObjectType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _ObjectType) -> None:
        super().__init__(manager, kind, BYTES)


@unbox(_ObjectType)
def _borrow(kind: _ObjectType, given: ir.Value, boxer: UnboxContext) -> NativeValue:
    return NativeValue(given)


def _as_floats(call: Call) -> ir.Value:
    builder, given, letter = call.builder, call.values[0], ir.IntType(8)

    def field(start: ir.Value, offset: int, kind: ir.Type) -> ir.Value:
        return load(builder, builder.gep(start, [INDEX(offset)]), kind)

    def holds(value: ir.Value, relation: str, number: int) -> ir.Value:
        return builder.icmp_unsigned(relation, value, value.type(number))

    result = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, [given, INDEX(-1)]))
    with builder.if_then(builder.icmp_unsigned("==", field(given, TYPE, BYTES), symbol(builder, NDARRAY, letter))):
        data, axes, shape, _, _, dtype, flags = cgutils.unpack_tuple(builder, array_fields(builder, given))
        last_axis = builder.sub(builder.sext(axes, INDEX), INDEX(1))
        conditions = (
            builder.icmp_unsigned("<", last_axis, call.argument(1, types.intp)),
            holds(builder.and_(flags, flags.type(CONTIGUOUS_AND_ALIGNED)), "==", CONTIGUOUS_AND_ALIGNED),
            holds(field(dtype, LETTER, letter), "==", ord("f")),
            holds(field(dtype, BYTE_ORDER, letter), "!=", ord(SWAPPED)),
        )
        with builder.if_then(reduce(builder.and_, conditions)):
            width = builder.load(builder.gep(shape, [last_axis]))
            with builder.if_then(builder.or_(holds(last_axis, "==", 0), holds(width, "==", 1))):
                builder.store(cgutils.make_anonymous_struct(builder, [data, builder.load(shape)]), result)
    return builder.load(result)


@built_in(lambda *_: vector_type(np.dtype(np.float32), 1), _as_floats)
def as_floats(given: object, most_axes: int) -> View[Real]:
    """A contiguous float32 array that is shaped (n,), or with two axes (n, 1). All else gets a length of -1."""
    raise NotImplementedError("for kernels only")
