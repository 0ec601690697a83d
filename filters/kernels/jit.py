"""How kernels are compiled, and where the result is kept."""

import gc
import hashlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import TypeVar

import numba
from numba import types
from numba.core import event
from numba.core.ccallback import CFunc
from numba.extending import register_jitable

from .compiler import HelperCompiler, KernelCompiler, remembering_calls
from .extending import Function
from .state import State, kind_of

Compiled = TypeVar("Compiled")

# The fast-math flags leave NaN checks in. Without Numba's runtime a kernel cannot allocate.
OPTIONS = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "_nrt": False,
    "no_rewrites": True,
}
COMPILED_IN = ("numba", "llvmlite", "numpy", "rocket-fft")  # packages whose code ends up in a kernel
_compiling = threading.RLock()  # never taken for a kernel that is loaded, so an audio thread does not wait
_called_by_address: list[CFunc] = []  # kept alive even where two threads have loaded the same one


def _cache_root() -> Path:
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR) / "aec-app"
    variable, usual = {"win32": ("LOCALAPPDATA", "AppData/Local"), "darwin": ("", "Library/Caches")}.get(
        sys.platform, ("XDG_CACHE_HOME", ".cache")
    )
    return Path(os.environ.get(variable) or os.path.expanduser("~/" + usual)) / "aec-app"  # noqa: PTH111


@cache
def _fingerprint(folder: Path) -> str:
    """Numba misses changes to anything but a kernel's own file, so the cache is named after all that goes in."""
    digest = hashlib.sha256()
    for source in sorted({*Path(__file__).parents[1].rglob("*.py"), *folder.rglob("*.py")}):
        digest.update(source.read_bytes())
    for package in COMPILED_IN:
        digest.update(repr([found.version for found in metadata.distributions(name=package)]).encode())
    return digest.hexdigest()[:16]


@contextmanager
def _caching(function: Callable[..., object]) -> Iterator[None]:
    top = Path(import_module(".".join(function.__module__.split(".")[:2])).__file__ or "")
    with _compiling:
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_cache_root() / _fingerprint(top.parent))
        try:
            yield
        finally:
            numba.config.CACHE_DIR = previous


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


def _cached(compile_with: Callable[..., Callable[[Function], Compiled]], function: Function) -> Compiled:
    with _caching(function), _no_collecting(), remembering_calls():
        try:
            return compile_with(cache=True, pipeline_class=KernelCompiler, **OPTIONS)(function)
        except RuntimeError:  # no folder is writable: compile on every run
            return compile_with(pipeline_class=KernelCompiler, **OPTIONS)(function)


@cache
def _dispatcher(function: Callable[..., object], kinds: tuple[types.Type, ...]) -> numba.core.registry.CPUDispatcher:
    return _cached(lambda **options: numba.njit([kinds], nogil=True, no_cfunc_wrapper=True, **options), function)


def kernel(function: Function, *arguments: object) -> Function:
    """A function compiled, or loaded from the user's cache folder, for arguments of these kinds.

    It releases the GIL. It does not check its arguments' kinds again, which took longer than a stage.
    """
    kinds = tuple(map(kind_of, arguments))
    return _dispatcher(function, kinds).get_overload(kinds)


@cache
def _c_function(function: Callable[..., None], kinds: tuple[types.Type, ...]) -> CFunc:
    compiled = _cached(lambda **options: numba.cfunc(types.none(*kinds), **options), function)
    _called_by_address.append(compiled)
    return compiled


def routine(function: Callable[..., None], first: State, second: State) -> int:
    """As `kernel`, for a function of two states that is called by its address, which this returns."""
    return _c_function(function, (kind_of(first), kind_of(second))).address or 0


def helper(function: Function) -> Function:
    """Let kernels call a function. It is compiled for whatever kind of number they pass."""
    return register_jitable(forceinline=True, no_cfunc_wrapper=True, pipeline_class=HelperCompiler, **OPTIONS)(function)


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
