"""Compile a kernel and its many small helpers as one unit.

Left alone, Numba optimises each helper and emits its machine code, and then does both again
for every function above it. That would make short functions cost most of the first call.
"""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from pgjax_kernels.cpu.lowering import LeanLowering

#: Passes for features that no kernel uses.
_IDLE_PASSES = (
    untyped_passes.InlineClosureLikes,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
    typed_passes.InlineOverloads,
)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only shrink the code. It is optimised once it has been linked."""
        module.data_layout = self._codegen._data_layout
        manager = llvm.create_new_function_pass_manager()
        manager.add_sroa_pass()
        manager.add_instruction_combine_pass()
        manager.add_simplify_cfg_pass()
        for function in module.functions:
            if not function.is_declaration:
                manager.run(function, self._codegen._pass_builder())


class _HelperLibrary(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and "pgjax" in function.name:
                function.linkage = "internal"  # Then unused arguments are not passed.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        # Most loops run once for each edge of a vertex, and unrolling adds branches to mispredict.
        tuning.loop_unrolling, tuning.loop_vectorization = False, True
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        _loop_preparation().run(self._final_module, builder)
        manager = builder.getModulePassManager()
        manager.add_refprune_pass()
        manager.run(self._final_module, builder)


def _loop_preparation() -> Any:
    """Return the few passes of Numba's own first round without which no loop is vectorised."""
    manager = llvm.create_new_module_pass_manager()
    manager.add_jump_threading_pass()
    manager.add_loop_rotate_pass()
    manager.add_instruction_combine_pass()
    manager.add_jump_threading_pass()
    manager.add_simplify_cfg_pass()
    manager.add_refprune_pass()
    return manager


class _LeanCompiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        manager.passes = [
            (LeanLowering if each is typed_passes.NativeLowering else each, description)
            for each, description in manager.passes
            if each not in _IDLE_PASSES
        ]
        manager.finalize()
        return [manager]


class HelperCompiler(_LeanCompiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.flags.no_compile = True
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), func.__qualname__)
        result = super().compile_extra(func)
        entry_point = object().__sizeof__  # Never called: Numba wants some built-in as a key.
        result.target_context.insert_user_function(entry_point, result.fndesc, [result.library])
        return result._replace(entry_point=entry_point)


class KernelCompiler(_LeanCompiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)
