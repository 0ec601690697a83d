"""Named fields at an address, as a kernel sees them: an element of a structured array, or a `State`."""

import hashlib
from collections.abc import Callable
from functools import cache

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import infer_getattr, lower_getattr_generic, lower_setattr_generic, models, register_model

from .extending import BYTES, INDEX
from .lanes import COMPLEX_LANES, REAL_LANES
from .numba_internals import AttributeTemplate, BaseContext, DataModelManager, Signature
from .vectors import InPlace, VectorType, load, store

Fields = dict[str, tuple[types.Type, int]]  # each one's type and offset


class RecordType(InPlace):
    def __init__(self, label: str, fields: Fields) -> None:
        self.label, self.fields = label, fields
        super().__init__(f"{label}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:12]}")


@register_model(RecordType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: RecordType) -> None:
        super().__init__(manager, kind, BYTES)


@infer_getattr
class _Typing(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> types.Type | None:
        return record.fields[name][0] if name in record.fields else None


def _fixed(builder: ir.IRBuilder, place: ir.Value, kind: ir.Type) -> ir.Value:
    """A kernel cannot replace a state's arrays. Told so, LLVM keeps their addresses in registers."""
    if isinstance(kind, ir.LiteralStructType):
        value = ir.Constant(kind, ir.Undefined)
        for index, part in enumerate(kind.elements):
            value = builder.insert_value(value, _fixed(builder, builder.gep(place, [INDEX(8 * index)]), part), index)
        return value
    value = load(builder, place, kind)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(RecordType)
def _get(context: BaseContext, builder: ir.IRBuilder, record: RecordType, value: ir.Value, name: str) -> ir.Value:
    kind, offset = record.fields[name]
    read: Callable[..., ir.Value] = _fixed if isinstance(kind, VectorType | RecordType) else load
    stored = read(builder, builder.gep(value, [INDEX(offset)]), context.get_data_type(kind))
    return context.data_model_manager[kind].from_data(builder, stored)


@lower_setattr_generic(RecordType)
def _set(context: BaseContext, builder: ir.IRBuilder, call: Signature, values: list[ir.Value], name: str) -> None:
    kind, offset = call.args[0].fields[name]
    stored = context.data_model_manager[kind].as_data(builder, context.cast(builder, values[1], call.args[1], kind))
    store(builder, builder.gep(values[0], [INDEX(offset)]), stored)


@cache
def element_type(dtype: np.dtype) -> types.Type:
    """What a kernel takes an array's elements for."""
    if dtype.fields is None:
        return numba.from_dtype(dtype)
    if dtype.names in (("lanes",), ("re", "im")):
        return REAL_LANES if dtype.names == ("lanes",) else COMPLEX_LANES
    return RecordType("record", {name: (element_type(field[0]), field[1]) for name, field in dtype.fields.items()})
