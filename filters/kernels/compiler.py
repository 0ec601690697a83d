"""Numba's compiler, without the work that our kernels have no use for. It was most of the first run's wait.

All of it only leaves things out. Under a Numba whose hooks have other names, the work is simply done again.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from llvmlite.binding import ModuleRef, create_pass_builder, create_pipeline_tuning_options
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.typing import Context, Signature

# For parts of Python that no kernel uses.
UNUSED_PASSES = {
    "with_lifting", "inline_closure_likes", "rewrite_dynamic_raises", "make_function_op_code_to_jit_function",
    "inline_inlinables", "find_literally", "literal_unroll", "LiteralPropagation", "inline_overloads",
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
    """A helper needs no machine code of its own, and is optimised in its callers."""

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # takes the copy that callers get
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class KernelCompiler(Compiler):
    library: type[JITCodeLibrary] = _OptimisedOnce

    def define_pipelines(self) -> list[PassManager]:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [each for each in pipeline.passes if each[0].name() not in UNUSED_PASSES]
            pipeline.finalize()
        return pipelines

    def compile_extra(self, function: object) -> CompileResult:
        if hasattr(JITCodeLibrary, "_get_module_for_linking"):
            self.state.library = self.library(self.state.targetctx.codegen(), getattr(function, "__qualname__", ""))
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(KernelCompiler):
    library = _InlinedOnly


@contextmanager
def remembering_calls() -> Iterator[None]:
    """Numba tries dozens of rules for every operator, and again in each round of typing, and when it lowers it."""
    known = dict[object, Signature]()

    def remembered(
        function: types.BaseFunction, context: Context, kinds: tuple[types.Type, ...], named: Mapping[str, types.Type]
    ) -> Signature:
        key = function, context, *kinds, *dict(named).items()
        if key not in known:
            known[key] = resolve(function, context, kinds, named)
        return known[key]

    with global_compiler_lock:  # so that nobody else's code is compiled meanwhile
        resolve, types.BaseFunction.get_call_type = types.BaseFunction.get_call_type, remembered
        try:
            yield
        finally:
            types.BaseFunction.get_call_type = resolve
