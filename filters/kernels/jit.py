"""How kernels are compiled."""

import ctypes
import gc
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property

import numba
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import register_jitable

from . import numba_internals, parallel
from .cache import Shelf
from .counting import count
from .extending import Function
from .numba_internals import Kinds
from .records import RecordType
from .state import kind_of

# The fast-math flags leave NaN checks in.
OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"} | numba_internals.OPTIONS
SLOW_COMPILER = (
    "the quick compiler fails with Numba {} ({!r}), so each start will compile the audio kernels again, and three "
    "times as slowly; install the Numba that aec-app's requirements name"
)
JIT_DISABLED = "NUMBA_DISABLE_JIT is set, but the audio kernels exist only compiled; unset it"
numba_internals.QUICKER_BUILT_INS["range"] = count
_compiling = threading.RLock()  # never taken for a kernel that is loaded, so an audio thread does not wait
_declaring = threading.Lock()
_listeners: list[Callable[[int, int], None]] = []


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


class Kernel:
    """A function for arguments of certain kinds. Python calls it, unless it has a `result`: then other kernels do,
    by the address in its slot."""

    def __init__(self, function: Callable[..., object], kinds: Kinds, result: types.Type | None) -> None:
        self.function, self.kinds, self.result = function, kinds, result
        self.shelf = Shelf(function, repr((kinds, result, numba_internals.processor())))
        self.symbol, self.slot = f"slot.{self.shelf.name}", ctypes.c_void_p()
        add_symbol(self.symbol, ctypes.addressof(self.slot))
        self.compiled: numba.types.Callable | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return declared, (self.function, self.kinds, self.result)

    @cached_property
    def parts(self) -> list["Kernel"]:
        """The `separate` functions of all states that it can reach, since it may call them."""
        return [*dict.fromkeys(_parts_within(self.kinds))]

    @property
    def is_compiled(self) -> bool:
        return self.compiled is not None or self.shelf.read() is not None

    def load(self) -> None:
        """From the user's cache folder, or else by compiling it."""
        if self.compiled is None:
            with _compiling, _no_collecting():
                compiled = self.compiled or self._compile()
                self.slot.value = compiled.address if self.result else None
                self.compiled = compiled

    def _compile(self) -> numba.types.Callable:
        options = OPTIONS if self.result else OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
        failure = None
        if numba_internals.KernelCompiler.is_trusted:
            try:
                return numba_internals.compile_quickly(self.function, self.kinds, self.result, self.shelf, options)
            except Exception as error:  # a fault of the kernel itself comes again below
                numba_internals.KernelCompiler.is_trusted, failure = False, error
        public = (
            numba.cfunc(self.result(*self.kinds), **options) if self.result else numba.njit([self.kinds], **options)
        )
        compiled = public(self.function)
        if failure:
            warnings.warn(SLOW_COMPILER.format(numba.__version__, failure), RuntimeWarning, stacklevel=2)
        return compiled


_kernels: dict[tuple[object, ...], Kernel] = {}
parts_of_state = defaultdict[str, list[Callable[[RecordType], Kernel]]](list)


def _parts_within(kinds: Iterable[types.Type]) -> Iterator[Kernel]:
    for state in (kind for kind in kinds if isinstance(kind, RecordType)):
        yield from (part(state) for part in reversed(parts_of_state[state.label]))
        yield from _parts_within(kind for kind, _ in state.fields.values())


def declared(function: Callable[..., object], kinds: Kinds, result: types.Type | None = None) -> Kernel:
    """The one such kernel, which may not be loaded yet."""
    if numba.config.DISABLE_JIT:
        raise OSError(JIT_DISABLED)
    if (key := (function, kinds, result)) not in _kernels:
        with _declaring:  # a second one would take over the first one's symbol
            if key not in _kernels:
                _kernels[key] = Kernel(*key)
    return _kernels[key]


def declare(function: Callable[..., object], *arguments: object, by_address: bool = False) -> Kernel:
    return declared(function, tuple(map(kind_of, arguments)), types.none if by_address else None)


def load(*wanted: Kernel) -> None:
    """With their parts. Those that are not in the cache are compiled on all cores. Give the longest first."""
    kernels = dict.fromkeys(each for whole in wanted for each in (whole, *whole.parts))

    def report() -> None:
        for notify in _listeners:
            notify(sum(each.is_compiled for each in missing), len(missing))

    if missing := [each for each in kernels if not each.is_compiled]:
        with _compiling, closing(parallel.share(missing, missing[0].shelf.is_writable())) as own_share:
            for each in own_share:
                report()
                each.load()
    for each in kernels:
        each.load()
    if missing:
        report()


def kernel(function: Function, *arguments: object) -> Function:
    """A function, loaded for arguments of these kinds.

    It releases the GIL. It does not check its arguments' kinds again, which took longer than a stage.
    """
    load(wanted := declare(function, *arguments))
    assert wanted.compiled
    return wanted.compiled.get_overload(wanted.kinds)


def helper(function: Function) -> Function:
    """Let kernels call a function. It is compiled for whatever kind of number they pass."""
    pipeline = numba_internals.HelperCompiler
    return register_jitable(forceinline=True, no_cfunc_wrapper=True, pipeline_class=pipeline, **OPTIONS)(function)


def on_compile(notify: Callable[[int, int], None]) -> None:
    """Whenever kernels have to be compiled, `notify` is told how many are done, and of how many."""
    _listeners.append(notify)
