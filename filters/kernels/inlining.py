"""Compiles a helper only as far as inlining needs.

Numba optimises each function and makes machine code of it, and then does both again in every caller.
That was half of the compile time. Under a Numba whose hooks have other names, it simply is again.
"""

from llvmlite.binding import ModuleRef
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult


class _InlinedOnly(JITCodeLibrary):
    def _optimize_functions(self, module: ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # takes the copy that callers get
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class HelperCompiler(Compiler):
    def compile_extra(self, function: object) -> CompileResult:
        if hasattr(JITCodeLibrary, "_get_module_for_linking"):
            self.state.library = _InlinedOnly(self.state.targetctx.codegen(), getattr(function, "__qualname__", ""))
        return super().compile_extra(function)
