"""How kernels are compiled."""

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numba
from numba import types
from numba.core import event
from numba.extending import register_jitable

from .extending import Function
from .state import State, kind_of

try:
    from . import compiler
except (ImportError, AttributeError):  # a Numba that has moved its private parts
    compiler = None  # type: ignore[assignment]

# The fast-math flags leave NaN checks in.
OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"} | (
    compiler.OPTIONS if compiler else {}
)
JIT_DISABLED = "NUMBA_DISABLE_JIT is set, but the audio kernels exist only compiled; unset it"
_compiling = threading.RLock()  # never taken for a kernel that is loaded, so an audio thread does not wait
_loaded: list[object] = []  # kept alive even where two threads have loaded the same one


@contextmanager
def _no_collecting() -> Iterator[None]:
    """The compiler makes millions of objects, and walking them took a fifth of its time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _compile(function: Callable[..., object], kinds: tuple[types.Type, ...], by_address: bool) -> numba.types.Callable:
    options = OPTIONS if by_address else OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    if compiler and compiler.KernelCompiler.is_trusted:
        try:
            return (compiler.c_function if by_address else compiler.dispatcher)(function, kinds, **options)
        except Exception:  # a fault of the kernel itself comes again below
            compiler.KernelCompiler.is_trusted = False
    return (numba.cfunc(types.none(*kinds), **options) if by_address else numba.njit([kinds], **options))(function)


@cache
def _compiled(function: Callable[..., object], kinds: tuple[types.Type, ...], by_address: bool) -> numba.types.Callable:
    if numba.config.DISABLE_JIT:
        raise OSError(JIT_DISABLED)
    with _compiling, _no_collecting():
        _loaded.append(compiled := _compile(function, kinds, by_address))
    return compiled


def kernel(function: Function, *arguments: object) -> Function:
    """A function compiled, or loaded from the user's cache folder, for arguments of these kinds.

    It releases the GIL. It does not check its arguments' kinds again, which took longer than a stage.
    """
    kinds = tuple(map(kind_of, arguments))
    return _compiled(function, kinds, False).get_overload(kinds)


def routine(function: Callable[..., None], first: State, second: State) -> int:
    """As `kernel`, for a function of two states that is called by its address, which this returns."""
    return _compiled(function, (kind_of(first), kind_of(second)), True).address or 0


def helper(function: Function) -> Function:
    """Let kernels call a function. It is compiled for whatever kind of number they pass."""
    pipeline = {"pipeline_class": compiler.HelperCompiler} if compiler else {}
    return register_jitable(forceinline=True, no_cfunc_wrapper=True, **pipeline, **OPTIONS)(function)


def on_first_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, if a kernel has to be compiled because the cache lacks it."""

    class Listener(event.Listener):
        notified = False

        def on_start(self, _: event.Event) -> None:
            if not self.notified:
                self.notified = True
                notify()

        def on_end(self, _: event.Event) -> None:
            pass

    event.register("numba:compile", Listener())
