"""How a kernel sees a contiguous array: a pointer and a shape, indexed one axis at a time.

Indices are never negative and never checked. Numba's own arrays take several times as long to compile.
"""

import operator
from typing import Protocol, Self, TypeVar, overload

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import NativeValue, models, register_model, unbox

from .extending import BYTES, INDEX, Call, built_in
from .numba_internals import DataModelManager, UnboxContext, cgutils

Element = TypeVar("Element")
Readable = TypeVar("Readable", covariant=True)
ALIGNMENT = 4  # bytes that any element can be relied on to be aligned to
# Of a NumPy array's object: data, ndim, shape, strides, base, dtype and flags.
ARRAY_FIELDS = ir.LiteralStructType([BYTES, ir.IntType(32), INDEX.as_pointer(), BYTES, BYTES, BYTES, ir.IntType(32)])


class View(Protocol[Readable]):
    """An array that is only read."""

    def __len__(self) -> int: ...
    @overload
    def __getitem__(self, index: int, /) -> Readable: ...
    @overload
    def __getitem__(self, index: slice, /) -> Self: ...


class Vector(View[Element], Protocol[Element]):
    def __setitem__(self, index: int, value: Element, /) -> None: ...


class InPlace(types.Type):
    """A kind of element whose value is its address."""


class VectorType(types.Type):
    def __init__(self, element: types.Type, size: int, axes: int) -> None:
        self.element, self.size, self.axes = element, size, axes
        super().__init__(f"vector{axes}({element})")

    @property
    def item(self) -> types.Type:
        return self.element if self.axes == 1 else VectorType(self.element, self.size, self.axes - 1)


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: VectorType) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([BYTES, *[INDEX] * kind.axes]))


def _shape(call: Call) -> list[ir.Value]:
    return [call.builder.extract_value(call.values[0], 1 + axis) for axis in range(call.kinds[0].axes)]


def address(call: Call, index: ir.Value) -> ir.Value:
    """Of an item of the call's first argument."""
    builder, kind = call.builder, call.kinds[0]
    for length in _shape(call)[1:]:
        index = builder.mul(index, length, flags=["nsw"])
    elements = builder.bitcast(
        builder.extract_value(call.values[0], 0), ir.ArrayType(ir.IntType(8), kind.size).as_pointer()
    )
    return builder.bitcast(builder.gep(elements, [index], inbounds=True), BYTES)


def load(builder: ir.IRBuilder, place: ir.Value, kind: ir.Type) -> ir.Value:
    return builder.load(builder.bitcast(place, kind.as_pointer()), align=1 if kind == ir.IntType(8) else ALIGNMENT)


def store(builder: ir.IRBuilder, place: ir.Value, value: ir.Value) -> None:
    builder.store(
        value, builder.bitcast(place, value.type.as_pointer()), 1 if value.type == ir.IntType(8) else ALIGNMENT
    )


def _get(call: Call) -> ir.Value:
    place = address(call, call.argument(1, types.intp))
    if isinstance(call.result, VectorType):
        return cgutils.make_anonymous_struct(call.builder, [place, *_shape(call)[1:]])
    if isinstance(call.result, InPlace):
        return place
    return load(call.builder, place, call.context.get_value_type(call.result))


def _set(call: Call) -> None:
    store(call.builder, address(call, call.argument(1, types.intp)), call.argument(2, call.kinds[0].element))


def _slice(call: Call) -> ir.Value:
    builder, (length, *rest) = call.builder, _shape(call)
    start, stop = (builder.extract_value(call.values[1], end) for end in range(2))
    stop = builder.select(builder.icmp_signed("<", stop, length), stop, length)
    return cgutils.make_anonymous_struct(builder, [address(call, start), builder.sub(stop, start), *rest])


built_in(lambda _: types.intp, lambda call: _shape(call)[0], VectorType)(len)
built_in(lambda vector, _: vector.item, _get, VectorType, types.Integer)(operator.getitem)
built_in(lambda vector, _: vector, _slice, VectorType, types.SliceType)(operator.getitem)
built_in(lambda *_: types.none, _set, VectorType, types.Integer, types.Type)(operator.setitem)


def array_fields(builder: ir.IRBuilder, array: ir.Value) -> ir.Value:
    """Reads the object as the macros of NumPy's C API do."""
    return load(builder, builder.gep(array, [INDEX(object.__basicsize__)]), ARRAY_FIELDS)


@unbox(VectorType)
def _from_numpy(kind: VectorType, array: ir.Value, boxer: UnboxContext) -> NativeValue:
    builder, fields = boxer.builder, array_fields(boxer.builder, array)
    data, shape = (builder.extract_value(fields, field) for field in (0, 2))
    lengths = [builder.load(builder.gep(shape, [INDEX(axis)])) for axis in range(kind.axes)]
    return NativeValue(cgutils.make_anonymous_struct(builder, [data, *lengths]))


def as_array(vector: View[object]) -> np.ndarray:
    """For NumPy, outside the kernels. No copy is made."""
    return np.asarray(vector)


def _move_up(call: Call) -> None:
    places, size = call.argument(1, types.intp), call.kinds[0].size
    count = call.builder.sub(_shape(call)[0], places)
    cgutils.raw_memmove(call.builder, address(call, places), address(call, INDEX(0)), count, size)


@built_in(lambda *_: types.none, _move_up)
def move_up(vector: Vector[Element], places: int) -> None:
    """The first elements stay as they are, and the last ones are lost."""
    array = np.asarray(vector)
    array[places:] = array[: len(array) - places]


def _in_rows(call: Call) -> ir.Value:
    shape = (call.argument(place, types.intp) for place in (1, 2))
    return cgutils.make_anonymous_struct(call.builder, [address(call, INDEX(0)), *shape])


@built_in(lambda vector, *_: VectorType(vector.element, vector.size, 2), _in_rows)
def in_rows(vector: Vector[Element], rows: int, width: int) -> View[Vector[Element]]:
    """Its first elements, as so many rows."""
    return np.asarray(vector)[: rows * width].reshape(rows, width)
