"""All that we take from Numba's private parts. No other module imports them, which ruff checks.

A new Numba may move any of them, so pyproject.toml bounds its version. To raise that bound, run
scripts/check_installs.py. The names in `__all__` serve our own types. The rest only saves time, and if it fails,
`jit` says so and uses the public compiler.

The default canceller compiles in 7 s of CPU, and in 20 s with the public compiler, which also caches nothing.
Most of that gain is `_OptimisedOnce`'s, which needs `_nrt` off.
"""

import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib import import_module

import numba
from llvmlite.binding import ModuleRef, create_pass_builder, create_pipeline_tuning_options
from numba import types
from numba.core import cgutils, errors, ir, serialize
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.codegen import CodeLibrary, JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.cpu import CPUContext, CPUTargetOptions
from numba.core.datamodel import DataModelManager
from numba.core.dispatcher import Dispatcher
from numba.core.interpreter import Interpreter
from numba.core.pythonapi import _UnboxContext as UnboxContext
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typeconv import Conversion
from numba.core.typeinfer import TypeInferer
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global, signature

from .cache import Shelf

__all__ = [
    "AbstractTemplate", "AttributeTemplate", "BaseContext", "Conversion", "DataModelManager", "Signature",
    "UnboxContext", "cgutils", "infer_global", "signature",
]  # fmt: skip

Kinds = tuple[types.Type, ...]
# Without Numba's runtime a kernel counts no references, and cannot allocate.
OPTIONS = {
    name: value for name, value in {"_nrt": False, "no_rewrites": True}.items() if hasattr(CPUTargetOptions, name)
}
# For parts of Python that no kernel uses, for freeing variables, and for giving one variable several types.
UNUSED_PASSES = {
    "with_lifting", "inline_closure_likes", "rewrite_dynamic_raises", "make_function_op_code_to_jit_function",
    "inline_inlinables", "find_literally", "literal_unroll", "LiteralPropagation", "inline_overloads",
    "ir_legalization", "reconstruct_ssa", "strip_phis",
}  # fmt: skip


class _OptimisedOnce(JITCodeLibrary):
    """Numba optimises three times, to prune reference counts that we do not keep."""

    def _optimize_functions(self, module: ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_unrolling = tuning.loop_interleaving = False  # they cost seconds here, and gained no speed
        builder = create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _InlinedOnly(_OptimisedOnce):
    """A helper needs no machine code of its own. It is optimised in each kernel that calls it."""

    def finalize(self) -> None:
        for callee in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(callee._get_module_for_linking(), preserve=True)
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"
        self._shared_module, self._finalized = self._final_module, True


class KernelCompiler(Compiler):
    library: type[JITCodeLibrary] = _OptimisedOnce
    is_trusted = True  # until it has failed once. It is then Numba's own

    def define_pipelines(self) -> list[PassManager]:
        pipelines = super().define_pipelines()
        for pipeline in pipelines if self.is_trusted else ():
            pipeline.passes = [each for each in pipeline.passes if each[0].name() not in UNUSED_PASSES]
            pipeline.finalize()
        return pipelines

    def compile_extra(self, function: object) -> CompileResult:
        if self.is_trusted:
            self.state.library = self.library(self.state.targetctx.codegen(), getattr(function, "__qualname__", ""))
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(KernelCompiler):
    library = _InlinedOnly


_known_calls = dict[object, Signature]()
_resolve_call, _find_global = types.BaseFunction.get_call_type, Interpreter.get_global_value
_make_executable = CPUContext.get_executable
QUICKER_BUILT_INS = dict[str, object]()


def _remembered_call(
    function: types.BaseFunction, context: Context, kinds: Kinds, named: Mapping[str, types.Type]
) -> Signature:
    """Numba tries dozens of rules for every operator, and again in each round of typing, and when it lowers it."""
    key = function, context, *kinds, *dict(named).items()
    if key not in _known_calls:
        _known_calls[key] = _resolve_call(function, context, kinds, named)
    return _known_calls[key]


def _variables_in(statement: ir.Inst, holder: object) -> list[ir.Var]:
    """Numba calls itself anew for each of a statement's fields, and lists them a dozen times."""
    found = []
    for part in holder.values() if isinstance(holder, dict) else holder if isinstance(holder, list | tuple) else ():
        if (kind := type(part)) is ir.Var:
            found.append(part)
        elif kind in (list, dict, tuple):
            found += _variables_in(statement, part)
        elif isinstance(part, ir.Inst):
            found += part.list_vars()
    return found


def _global_value(interpreter: Interpreter, name: str) -> object:
    return QUICKER_BUILT_INS.get(name) or _find_global(interpreter, name)


def _executable(context: CPUContext, library: CodeLibrary, *description: object) -> object:
    """For a helper, any new built-in function serves as its key."""
    return (
        list[None]().append if isinstance(library, _InlinedOnly) else _make_executable(context, library, *description)
    )


def _load_few_registries(context: BaseContext) -> None:
    """Kernels need numbers, tuples and ranges, and none of NumPy's functions."""
    rtsys.initialize(context)
    for name in ("builtins", "iterators", "numbers", "rangeobj", "slicing", "tupleobj"):
        import_module(f"numba.cpython.{name}")
    for registry in (*context._registries, import_module("numba.cpython.mathimpl").registry):
        context.install_registry(registry)  # again, since Numba adds to whichever it installed first


@contextmanager
def _shortcuts() -> Iterator[None]:
    shortcuts = [
        (types.BaseFunction, "get_call_type", _remembered_call),
        (ir.Inst, "_rec_list_vars", _variables_in),
        (Interpreter, "get_global_value", _global_value),
        (TypeInferer, "sentry_modified_builtin", lambda *_: None),
        (CPUContext, "get_executable", _executable),
        (CPUContext, "load_additional_registries", _load_few_registries),
        (type(errors.termcolor()), "errmsg", lambda _, text: text),  # of thousands of errors that are caught
        (type(errors.termcolor()), "highlight", lambda _, text: text),
    ]
    with global_compiler_lock, ExitStack() as undoing:  # the lock keeps other code from being compiled meanwhile
        undoing.callback(_known_calls.clear)
        for owner, name, shortcut in shortcuts:
            undoing.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, shortcut)
        yield


class _Cache(NullCache):
    """Stands in for Numba's own, and keeps the machine code on a `Shelf`."""

    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf

    def load_overload(self, signature: object, context: BaseContext) -> CompileResult | None:
        code = self._shelf.read()
        return CompileResult._rebuild(context, *pickle.loads(code)) if code else None

    def save_overload(self, signature: object, result: CompileResult) -> None:
        if not result.library.has_dynamic_globals:
            self._shelf.write(serialize.dumps(result._reduce()))


def processor() -> object:
    """What the machine code is for."""
    return cpu_target.target_context.codegen().magic_tuple()


def vector_bits() -> int:
    """The width of that processor's registers, for whole numbers."""
    features = repr(processor())
    return 512 if "+avx512bw" in features else 256 if "+avx2" in features else 128


def compile_quickly(
    function: Callable[..., object],
    kinds: Kinds,
    result: types.Type | None,
    shelf: Shelf,
    options: Mapping[str, object],
) -> CFunc | Dispatcher:
    """As `numba.cfunc`, or with no result as `numba.njit`."""
    compiled: numba.types.Callable
    if result:
        compiled = CFunc(function, (kinds, result), {}, dict(options), KernelCompiler)
    else:
        compiled = numba.njit(pipeline_class=KernelCompiler, **options)(function)
    compiled._cache = _Cache(shelf)
    with _shortcuts():
        compiled.compile(*([] if result else [kinds]))
    return compiled
