"""Asks for memory before it is read. Between two blocks of a call, other programs push a stream out of the caches."""

from llvmlite import ir
from numba import types

from .extending import BYTES, INDEX, Call, built_in
from .lanes import Lanes
from .layout import CACHE_LINE
from .numba_internals import cgutils
from .vectors import View, address

AHEAD = 12288  # bytes: about what memory delivers while a few requests, and a walk of the page table, are under way
FOR_READING, OUTER_CACHES, DATA = map(ir.IntType(32), (0, 2, 1))


def request(builder: ir.IRBuilder, place: ir.Value, later: ir.Value) -> None:
    """Of the cache line so many bytes after a place. It need not exist."""
    kind = ir.FunctionType(ir.VoidType(), [BYTES, *[DATA.type] * 3])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.gep(place, [later]), FOR_READING, OUTER_CACHES, DATA])


def _ahead(call: Call) -> None:
    if isinstance(call.kinds[0].element, Lanes):
        request(call.builder, address(call, call.argument(1, types.intp)), INDEX(AHEAD))


@built_in(lambda *_: types.none, _ahead)
def prefetch_ahead(vector: View[object], index: int) -> None:
    """For a loop that walks through lanes. With other elements it does nothing, so that their loop still vectorises."""


def _whole(call: Call) -> None:
    builder, start = call.builder, address(call, INDEX(0))
    ends = (
        builder.ptrtoint(place, INDEX) for place in (address(call, builder.extract_value(call.values[0], 1)), start)
    )
    with cgutils.for_range_slice(builder, INDEX(0), builder.sub(*ends), INDEX(CACHE_LINE)) as (offset, _):
        request(builder, start, offset)


@built_in(lambda _: types.none, _whole)
def prefetch(vector: View[object]) -> None:
    """All of it."""
