"""Numba's front end: the kernels of a unit become one LLVM module that is not yet optimised.

Left alone, Numba optimises each helper and emits its machine code, and then does both again for
every function above it. Here each is only typed and lowered, once in a process.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import infer_global

import pgjax_kernels.toolchain.intrinsics  # noqa: F401  (it registers itself)
from pgjax_kernels.native.kernel import HELPERS, Kernel
from pgjax_kernels.toolchain.entry_points import wrap_kernels
from pgjax_kernels.toolchain.lowering import LeanLowering
from pgjax_kernels.toolchain.signatures import parameter_types

_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,  # No array is counted or freed by Numba's runtime, which users do not have.
}
_WIDENED: dict[Any, Any] = {int: types.int64, bool: types.boolean}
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
_dispatchers: dict[Callable[..., Any], Any] = {}  # Numba refers to these only weakly.
_call_types: dict[Any, Any] = {}


@global_compiler_lock
def compile_unit(kernels: Sequence[Kernel]) -> Any:
    """Return a module with an entry point for each kernel."""
    compiled = [compile_function(kernel.function) for kernel in kernels]
    return linked(llvm.parse_assembly(str(wrap_kernels(kernels, compiled))), compiled)


def linked(module: Any, compiled: Sequence[Any]) -> Any:
    """Add some compiled functions to a module, with all that they call."""
    libraries = [result.library for result in compiled]
    for library in libraries:
        if isinstance(library, _Library):
            libraries += (each for each in library.callees() if each not in libraries)
    # Numba's own functions come last, since the linker takes only those that are called.
    for library in sorted(libraries, key=lambda library: not isinstance(library, _Library)):
        module.link_in(library._get_module_for_linking(), preserve=True)
    return module


def compile_function(function: Callable[..., Any]) -> Any:
    """Compile a marked function for its annotations, and return Numba's result."""
    for each in HELPERS:
        if each not in _dispatchers:
            options = _OPTIONS | {"forceinline": each.is_inlined}
            _dispatchers[each] = _Helper(each, targetoptions=options, pipeline_class=_Compiler)
            infer_global(each, types.Dispatcher(_dispatchers[each]))
    signature = parameter_types(function)
    _dispatchers[function].compile(signature)
    return _dispatchers[function].overloads[signature]


def _remembered_call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
    """Type a call of a built-in. Numba would try all its forms again, for each `+` in each pass."""
    key = function, tuple(args), tuple(dict(kws).items())
    if key not in _call_types:
        _call_types[key] = _find_call_type(function, context, args, kws)
    return _call_types[key]


_find_call_type = types.Function.get_call_type
types.Function.get_call_type = _remembered_call_type  # type: ignore[method-assign, assignment]


class _Helper(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Make every `int` parameter an int64, so that one compilation serves all callers."""
        annotations = self.py_func.__annotations__
        kinds = (annotations.get(name) for name in inspect.signature(self.py_func).parameters)
        widened = (_WIDENED.get(kind, arg) for kind, arg in zip(kinds, args, strict=True))
        return super().get_call_template(tuple(widened), kws)


class _Library(JITCodeLibrary):
    """One function, which is linked to those that it calls only as part of a unit."""

    def _optimize_functions(self, module: Any) -> None:
        """Only shrink the code."""
        module.data_layout = self._codegen._data_layout
        manager = llvm.create_new_function_pass_manager()
        manager.add_sroa_pass()
        manager.add_instruction_combine_pass()
        manager.add_simplify_cfg_pass()
        for function in module.functions:
            if not function.is_declaration:
                manager.run(function, self._codegen._pass_builder())

    def finalize(self) -> None:
        self._finalized = True

    def callees(self) -> list[Any]:
        return list(dict.fromkeys(self._linking_libraries))

    def _get_module_for_linking(self) -> Any:
        return self._final_module


@register_pass(mutates_CFG=True, analysis_only=False)
class _TypeInference(typed_passes.BaseTypeInference):
    _name = "pgjax_type_inference"

    def run_pass(self, state: Any) -> bool:
        """Allow arrays to be returned. Numba fears for their memory, which a `Space` owns."""
        inferred = typed_passes.type_inference_stage(
            state.typingctx, state.targetctx, state.func_ir, state.args, state.return_type
        )
        state.typemap, state.return_type, state.calltypes, state.typing_errors = inferred
        return True


class _Compiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        ours = {
            typed_passes.NativeLowering: LeanLowering,
            typed_passes.NopythonTypeInference: _TypeInference,
        }
        (manager,) = super().define_pipelines()
        manager.passes = [
            (ours.get(each, each), description)
            for each, description in manager.passes
            if each not in _IDLE_PASSES
        ]
        manager.finalize()
        return [manager]

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.flags.no_compile = True
        self.state.library = _Library(self.state.targetctx.codegen(), func.__qualname__)
        result = super().compile_extra(func)
        entry_point = object().__sizeof__  # Never called: Numba wants some built-in as a key.
        result.target_context.insert_user_function(entry_point, result.fndesc, [result.library])
        return result._replace(entry_point=entry_point)
