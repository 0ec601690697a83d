"""Decaying averages reach denormal numbers in silence, which Intel processors handle 100 times slower."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

FLUSH = 0x9FC0  # x86's MXCSR register: its default, with flush-to-zero and denormals-are-zero


@intrinsic
def set_float_mode(context: Any, mode: int) -> Any:
    """Set the processor's floating-point mode and return the one before. Does nothing except on x86."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return values[0]
        slot = cgutils.alloca_once(builder, ir.IntType(32))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        address = [builder.bitcast(slot, cgutils.voidptr_t)]
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.stmxcsr"), address)
        previous = builder.load(slot)
        builder.store(values[0], slot)
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.ldmxcsr"), address)
        return previous

    return types.uint32(types.uint32), generate
