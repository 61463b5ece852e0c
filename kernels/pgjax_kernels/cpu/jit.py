"""Lazy compilation: kernels are plain Python until somebody needs them fast.

Loading Numba takes longer than answering a small game, so nothing here imports it. A
`Kernel` compiles on its first call, and `Kernel.sized` interprets the very same source
while the input is small.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pgjax_kernels.cpu.threads import unbound

Function = TypeVar("Function", bound=Callable[..., Any])

#: Loop steps that the interpreter may spend on one kernel before compiled code is cheaper.
INTERPRETER_ALLOWANCE = 600_000
#: The most loop steps of one call that are still interpreted.
INTERPRETER_LIMIT = 150_000

#: Widens an entry of an unsigned array, so that a difference of two may be negative.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]

#: Functions that compiled code may call, with their Numba options.
HELPERS: dict[Callable[..., Any], dict[str, bool]] = {}
_loading = threading.RLock()


def helper(function: Function) -> Function:
    """Let kernels call `function`. It may not allocate, and so counts no references.

    It is never inlined: a hot loop in a function of its own has the registers to itself.
    """
    HELPERS[function] = {"_nrt": False, "forceinline": False}
    return function


def inline(function: Function) -> Function:
    """Like `helper`, for the body of a hot loop."""
    HELPERS[function] = {"_nrt": False, "forceinline": True}
    return function


def allocating(function: Function) -> Function:
    """Let kernels call `function`, which creates or returns arrays.

    It is inlined, which spares copying its tuples and counting most of their references.
    """
    HELPERS[function] = {"_nrt": True, "forceinline": True}
    return function


class Kernel:
    """An entry point from Python into compiled code. It releases the GIL."""

    #: Whether this process has paid for Numba already.
    numba_loaded = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.__doc__ = function.__doc__
        self._compiled: Any = None
        self._interpreted_steps = 0

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            with _loading, unbound():
                from pgjax_kernels.cpu.compiler import compile_lazily

                self._compiled = self._compiled or compile_lazily(self.function)
                Kernel.numba_loaded = True
        return self._compiled(*arguments)

    def with_same_types(self, *arguments: Any) -> Any:
        """Call, with the promise that the types never differ. Later calls do not work them out."""
        result = self(*arguments)
        from pgjax_kernels.cpu.compiler import entry_point

        vars(self)["with_same_types"] = entry_point(self._compiled, arguments)
        return result

    def sized(self, steps: int) -> Callable[..., Any]:
        """Return the cheaper way to run about `steps` loop steps of this kernel."""
        self._interpreted_steps += steps
        is_small = steps <= INTERPRETER_LIMIT and self._interpreted_steps <= INTERPRETER_ALLOWANCE
        return self.interpret if is_small and not Kernel.numba_loaded else self

    def interpret(self, *arguments: Any) -> Any:
        """Run without Numba. The kernel must use only indexing and `len` on its arguments."""
        with np.errstate(over="ignore"):  # Compiled integers wrap around silently too.
            return self.function(*map(_as_views, arguments))


def _as_views(argument: Any) -> Any:
    """Swap arrays for memory views, which index faster and yield Python integers."""
    if isinstance(argument, np.ndarray):
        return argument.data
    if hasattr(argument, "_make"):
        return argument._make(map(_as_views, argument))
    return argument
