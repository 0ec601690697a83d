"""How kernels are compiled, and where the result is kept."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# The fast-math flags leave NaN checks in. Without Numba's runtime a kernel cannot allocate,
# and slicing an array costs no reference counting.
OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "_nrt": False,
}


def _cache_root() -> Path:
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR) / "aec-app"
    variable, usual = {"win32": ("LOCALAPPDATA", "AppData/Local"), "darwin": ("", "Library/Caches")}.get(
        sys.platform, ("XDG_CACHE_HOME", ".cache")
    )
    return Path(os.environ.get(variable) or os.path.expanduser("~/" + usual)) / "aec-app"  # noqa: PTH111


@cache
def _fingerprint(folder: Path) -> str:
    """Numba misses edits to a kernel's helpers in other files, so the cache is named after all of them."""
    digest = hashlib.sha256()
    for source in sorted({*Path(__file__).parents[1].rglob("*.py"), *folder.glob("*.py")}):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile an entry point: called from Python, without the GIL, cached in the user's cache folder."""
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root() / _fingerprint(Path(function.__code__.co_filename).parent))
    try:
        return numba.njit(function, cache=True, nogil=True, **OPTIONS)
    except RuntimeError:  # no folder is writable: compile on every run
        return numba.njit(function, nogil=True, **OPTIONS)
    finally:
        numba.config.CACHE_DIR = previous


def specialised(compiled: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel for exactly these types of argument, which it no longer checks: that took longer than a stage."""
    return compiled.compile(tuple(map(numba.typeof, arguments)))


def helper(function: Function) -> Function:
    """Let kernels call a function. It is compiled for whatever kind of number they pass."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


def slicer(function: Function) -> Function:
    """A helper that returns a slice of an array, which Numba allows only once it is inlined."""
    return numba.njit(function, inline="always", **OPTIONS)


def on_first_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, if a kernel has to be compiled because the cache lacks it."""

    class Listener(event.Listener):
        notified = False

        def on_start(self, _: Any) -> None:
            if not self.notified:
                self.notified = True
                notify()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Listener())
