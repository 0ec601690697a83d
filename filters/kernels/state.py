"""What a kernel remembers between calls: typed fields that Python and compiled code share."""

import ctypes
import sys
from collections.abc import Mapping
from functools import cache, cached_property
from typing import ClassVar, Protocol, dataclass_transform, get_type_hints, runtime_checkable

import numba
import numpy as np
from llvmlite import ir
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import NativeValue, unbox

from .extending import BYTES, Call, built_in, symbol
from .layout import aligned
from .numba_internals import UnboxContext
from .records import RecordType, element_type
from .vectors import VectorType

SCALARS: dict[object, type] = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool}
SCALAR_KINDS: dict[object, types.Type] = {float: types.float64, int: types.int64, bool: types.boolean}
REFERENCE = ctypes.c_uint64 * 5  # an address, and up to four lengths


@runtime_checkable
class Routine(Protocol):
    """A kernel of two states with the first one bound. Another kernel calls it by address, so that each
    compiles on its own."""

    def entry(self) -> tuple[int, int]:
        """The addresses of the kernel's slot and of its first argument."""


ROUTINE = types.UniTuple(types.uint64, 2)


def _invoke(call: Call) -> None:
    builder, kind = call.builder, ir.FunctionType(ir.VoidType(), [BYTES, BYTES])
    slot, first = (builder.extract_value(call.values[0], place) for place in range(2))
    function = builder.load(builder.inttoptr(slot, kind.as_pointer().as_pointer()))
    builder.call(function, [builder.inttoptr(first, BYTES), call.values[1]])


_KERNEL = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)


@built_in(lambda *_: types.none, _invoke)
def invoke(routine: Routine, argument: "State") -> None:
    slot, first = routine.entry()
    _KERNEL.from_address(slot)(first, argument.address)


def _scalar(name: str) -> property:
    return property(lambda self: getattr(self._fields, name), lambda self, value: setattr(self._fields, name, value))


@dataclass_transform(kw_only_default=True, eq_default=False)
class State:
    """Declare fields as in a dataclass: numbers, contiguous arrays, other states and routines.

    A kernel gets one address. Arrays that it writes belong to their state alone, and the addresses are worked out anew
    in a copy, so `copy.deepcopy` and `pickle` give a state that goes on exactly as the original does.
    """

    _declared: ClassVar[dict[str, object]]
    _defaults: ClassVar[dict[str, object]]
    _Fields: ClassVar[type[ctypes.Structure]]

    def __init_subclass__(cls) -> None:
        cls._declared = {name: kind for name, kind in get_type_hints(cls).items() if not name.startswith("_")}
        cls._defaults = {name: vars(cls)[name] for name in cls._declared if name in vars(cls)}
        fields = [(name, SCALARS.get(kind, REFERENCE)) for name, kind in cls._declared.items()]
        cls._Fields = type("Fields", (ctypes.Structure,), {"_fields_": fields})
        for name, kind in cls._declared.items():
            if kind in SCALARS:
                setattr(cls, name, _scalar(name))

    def __init__(self, **values: object) -> None:
        self.__setstate__(self._defaults | values)

    @cached_property
    def kind(self) -> RecordType:
        kinds = (SCALAR_KINDS.get(kind) or kind_of(getattr(self, name)) for name, kind in self._declared.items())
        return _state_type(type(self), *kinds)  # type: ignore[arg-type]  # a class is hashable

    def replace(self, **values: object) -> None:
        """Fields of the same kinds and other sizes. This moves the state, so its holder has to replace it too."""
        self.__setstate__(self.__getstate__() | values)

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self._declared}

    def __setstate__(self, values: Mapping[str, object]) -> None:
        self._fields = self._Fields()
        self.address = ctypes.addressof(self._fields)
        for name, kind in self._declared.items():
            value = values[name]
            if kind not in SCALARS:
                value = aligned(value) if isinstance(value, np.ndarray) else value
                setattr(self._fields, name, _reference(value))
            setattr(self, name, value)


def _reference(value: object) -> tuple[int, ...]:
    if isinstance(value, np.ndarray):
        return value.ctypes.data, *value.shape
    if isinstance(value, State):
        return (value.address,)
    if isinstance(value, Routine):
        return value.entry()
    raise TypeError(f"a state cannot hold {value!r}")


def kind_of(value: object) -> types.Type:
    """The type that a kernel sees a value as. A type stands for itself."""
    if isinstance(value, np.ndarray):
        return vector_type(value.dtype, value.ndim)
    if isinstance(value, State):
        return value.kind
    if isinstance(value, types.Type):
        return value
    return SCALAR_KINDS.get(type(value)) or (ROUTINE if isinstance(value, Routine) else numba.typeof(value))


@cache
def vector_type(dtype: np.dtype, axes: int) -> VectorType:
    return VectorType(element_type(dtype), dtype.itemsize, axes)


@cache
def _state_type(state: type[State], *kinds: types.Type) -> RecordType:
    fields = zip(state._declared, kinds, strict=True)
    return RecordType(state.__name__, {name: (kind, getattr(state._Fields, name).offset) for name, kind in fields})


# The field's name as a Python string, since making one at each call took longer than a stage.
ADDRESS, ADDRESS_SYMBOL = sys.intern("address"), "state.address"
add_symbol(ADDRESS_SYMBOL, id(ADDRESS))


@unbox(RecordType)
def _from_python(kind: RecordType, state: ir.Value, boxer: UnboxContext) -> NativeValue:
    name = symbol(boxer.builder, ADDRESS_SYMBOL, ir.IntType(8))
    address = boxer.pyapi.object_getattr(state, name)
    pointer = boxer.pyapi.long_as_voidptr(address)
    boxer.pyapi.decref(address)
    return NativeValue(pointer)
