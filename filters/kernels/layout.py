"""How numbers are stored, so that NumPy and the kernels see the same memory."""

import math
from dataclasses import dataclass
from functools import cache
from typing import get_type_hints

import numpy as np

from .lanes import WIDTH
from .vectors import View

CACHE_LINE = 64

# mypy reads a kernel as it is compiled for one complex filter. For bands, each of these is eight lanes.
Number = complex  # a signal's value, real or complex
Real = float


class Record:
    """Declares the elements of an array, with fields that are a `Number`, a `Real` or an `int`."""


@dataclass(frozen=True)
class Layout:
    """The storage types of a signal value and of a power, and how many channels one of them holds."""

    number: np.dtype
    real: np.dtype
    width: int

    def of(self, record: type) -> np.dtype:
        return _record_dtype(self, record)


@cache
def _record_dtype(layout: Layout, record: type) -> np.dtype:
    stored = {Number: layout.number, Real: layout.real, int: np.dtype(np.int64)}
    return np.dtype([(name, stored[kind]) for name, kind in get_type_hints(record).items()])


_LANES = (np.float32, (WIDTH,))
REAL = Layout(np.dtype(np.float64), np.dtype(np.float64), 1)
SINGLE = Layout(np.dtype(np.float32), np.dtype(np.float32), 1)
COMPLEX = Layout(np.dtype(np.complex128), np.dtype(np.float64), 1)
BANDS = Layout(np.dtype([("re", *_LANES), ("im", *_LANES)]), np.dtype([("lanes", *_LANES)]), WIDTH)


def zeros(shape: int | tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros((shape if isinstance(shape, int) else math.prod(shape)) * dtype.itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % CACHE_LINE)


def aligned(array: np.ndarray) -> np.ndarray:
    """The array if it is laid out as by `zeros`, or else a copy that is."""
    if array.flags.c_contiguous and array.flags.writeable and array.ctypes.data % CACHE_LINE == 0:
        return array
    copy = zeros(array.shape, array.dtype)
    copy[...] = array
    return copy


def clear(stored: View[object]) -> None:
    array = np.asarray(stored)
    array[...] = np.zeros((), array.dtype)


def unpack(vector: View[object]) -> np.ndarray:
    """A plain copy of an array whose first axis counts groups of lanes; the copy's counts channels."""
    stored = np.asarray(vector)
    if stored.dtype.names is None:
        return stored.copy()
    plain = stored["lanes"].copy() if "lanes" in stored.dtype.names else stored["re"] + 1j * stored["im"]
    return np.moveaxis(plain, -1, 1).reshape(-1, *stored.shape[1:])


def pack(vector: View[object], plain: np.ndarray) -> None:
    """The reverse of `unpack`, in place."""
    stored = np.asarray(vector)
    if stored.dtype.names is None:
        stored[...] = plain
        return
    grouped = np.moveaxis(plain.reshape(len(stored), WIDTH, *plain.shape[1:]), 1, -1)
    if "lanes" in stored.dtype.names:
        stored["lanes"] = grouped
    else:
        stored["re"], stored["im"] = grouped.real, grouped.imag
