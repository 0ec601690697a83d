"""How numbers are stored, so that NumPy and the kernels see the same memory."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel.models import RecordModel
from numba.extending import intrinsic, register_model

from .lanes import WIDTH, Lanes, join

CACHE_LINE = 64


@dataclass(frozen=True)
class Layout:
    """The storage types of a signal value and of a power, and how many channels one of them holds."""

    number: np.dtype
    real: np.dtype
    width: int

    def record(self, reals: Iterable[str], numbers: Iterable[str] = ()) -> np.dtype:
        return np.dtype([(name, self.number) for name in numbers] + [(name, self.real) for name in reals])


def lanes_layout(precision: type) -> Layout:
    vector = (precision, (WIDTH,))
    return Layout(np.dtype([("re", *vector), ("im", *vector)]), np.dtype([("lanes", *vector)]), WIDTH)


REAL = Layout(np.dtype(np.float64), np.dtype(np.float64), 1)
COMPLEX = Layout(np.dtype(np.complex128), np.dtype(np.float64), 1)
BANDS = lanes_layout(np.float32)


def zeros(shape: int | tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * dtype.itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return np.ndarray(shape, dtype, memory, start)


def unpack(stored: np.ndarray) -> np.ndarray:
    """A plain copy of an array whose first axis counts groups of lanes; the copy's counts channels."""
    if stored.dtype.names is None:
        return stored.copy()
    plain = stored["lanes"].copy() if "lanes" in stored.dtype.names else stored["re"] + 1j * stored["im"]
    return np.moveaxis(plain, -1, 1).reshape(-1, *stored.shape[1:])


def pack(stored: np.ndarray, plain: np.ndarray) -> None:
    """The reverse of `unpack`, in place."""
    if stored.dtype.names is None:
        stored[...] = plain
        return
    grouped = np.moveaxis(plain.reshape(len(stored), WIDTH, *plain.shape[1:]), 1, -1)
    if "lanes" in stored.dtype.names:
        stored["lanes"] = grouped
    else:
        stored["re"], stored["im"] = grouped.real, grouped.imag


class _LanesRecord(types.Record):
    @property
    def dtype(self) -> np.dtype:
        return np.dtype((np.void, self.size))  # NumPy has no name for the fields


register_model(_LanesRecord)(RecordModel)


def _as_numbers(kind: Any) -> Any:
    if not isinstance(kind, types.Record):
        return kind
    if set(kind.fields) in ({"lanes"}, {"re", "im"}):
        return Lanes(kind.members[0][1].dtype, len(kind.fields) == 2)
    fields = [(name, {"type": _as_numbers(part), "offset": kind.offset(name)}) for name, part in kind.members]
    return _LanesRecord(fields, kind.size, aligned=False)


@intrinsic
def numbers(context: Any, stored: Any) -> Any:
    """Inside a kernel, view a stored array as one of lanes, or of records with lanes as their fields."""
    element = _as_numbers(stored.dtype)
    result = types.Array(element, stored.ndim, stored.layout, aligned=not isinstance(element, Lanes))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(stored)(context, builder, values[0])
        view = context.make_array(result)(context, builder)
        for field in ("meminfo", "parent", "nitems", "itemsize", "shape", "strides"):
            setattr(view, field, getattr(source, field))
        view.data = builder.bitcast(source.data, view.data.type)
        return view._getvalue()

    return result(stored), generate


def _group_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, ir.VectorType(ir.FloatType(), 2 * WIDTH).as_pointer()), [values[1]])


def _shuffle(builder: Any, first: Any, second: Any, order: Iterable[int]) -> Any:
    indices = list(order)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), indices))


@intrinsic
def load_group(context: Any, spectrum: Any, group: int) -> Any:
    """Eight neighbouring bins of a contiguous complex64 array as lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = builder.load(_group_address(context, builder, signature, values), align=4)
        return join(builder, [_shuffle(builder, pairs, pairs, range(part, 2 * WIDTH, 2)) for part in range(2)])

    return Lanes(types.float32, True)(spectrum, types.intp), generate


@intrinsic
def store_group(context: Any, spectrum: Any, group: int, value: Any) -> Any:
    """The reverse of `load_group`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        re, im = (builder.extract_value(values[2], part) for part in range(2))
        pairs = _shuffle(builder, re, im, (i // 2 + i % 2 * WIDTH for i in range(2 * WIDTH)))
        builder.store(pairs, _group_address(context, builder, signature, values), align=4)

    return types.none(spectrum, types.intp, Lanes(types.float32, True)), generate
