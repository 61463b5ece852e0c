"""Telling XLA's CPU compiler where kernels begin and end.

It compiles each kernel on its own, which takes some 30 ms, and launches it in about a microsecond.
Both hints are attributes of a call. They change no result.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.experimental.xla_metadata import set_xla_metadata

from pgjax_kernels.arrays.backends import Array


def as_one_kernel(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function that is compiled whole, loops and all. It may not scatter or sort."""
    # XLA aborts if a kernel does not use one of its arguments. The inner call uses them all.
    inner = partial(_call, jax.jit(function))
    return _call(jax.jit(inner), *arguments, xla_cpu_small_call=True)


def computed_here(values: Array) -> Array:
    """Keep XLA from working the values out again wherever they are read.

    If they come from an array that is then written to, it would copy all of that array first.
    """
    return _call(_copy, values)


_copy = jax.jit(jnp.copy)


def _call(jitted: Callable[..., Any], *arguments: Any, **hints: bool) -> Any:
    return set_xla_metadata(jitted(*arguments), inlineable=False, **hints)
