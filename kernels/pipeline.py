"""How much work LLVM does. Our loops are vectorised by hand, so most of Numba's usual effort is wasted.

If Numba renames a method that is overridden here, kernels only take longer to compile.
"""

from typing import ClassVar

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _KernelLibrary(JITCodeLibrary):
    """Optimised once, as a whole. Unrolling would multiply the code and gain nothing."""

    def _optimize_functions(self, ll_module: binding.ModuleRef) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_interleaving = options.slp_vectorization = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _RoutineLibrary(_KernelLibrary):
    """Each kernel links in its own copy of a routine, which so needs no machine code of its own."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


class KernelCompiler(Compiler):
    library: ClassVar[type[JITCodeLibrary]] = _KernelLibrary

    def define_pipelines(self) -> list[object]:
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class RoutineCompiler(KernelCompiler):
    library = _RoutineLibrary
