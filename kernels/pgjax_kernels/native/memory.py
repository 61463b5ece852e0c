"""How much memory there is, and allocating large arrays so that filling them is quick."""

import ctypes
import sys
from typing import Any

import numpy as np

from pgjax_kernels.arena import Integers
from pgjax_kernels.native.cgroups import memory_left

_CACHE_LINE, _HUGE_PAGE = 64, 2 << 20


def allocate(length: int, dtype: Any) -> Integers:
    """Like `np.empty`, but aligned, so that JAX on a CPU need not copy it.

    From a megabyte on it lies in huge pages where the system has them, since one such page is
    several times quicker to obtain than the small ones that it replaces.
    """
    size = length * np.dtype(dtype).itemsize
    alignment = _HUGE_PAGE if 2 * size >= _HUGE_PAGE else _CACHE_LINE
    # With the room to align, that makes the 4 MB from which NumPy asks for huge pages.
    memory = np.empty(-(-size // alignment) * alignment + alignment, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % alignment
    return memory[start : start + size].view(dtype)


def free_memory() -> int:
    """Return the bytes that are left, under the limits of a container or a `ulimit` too."""
    import psutil

    bounds = [psutil.virtual_memory().available, *memory_left()]
    if sys.platform == "linux":
        process = psutil.Process()
        address_space, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            bounds.append(address_space - process.memory_info().vms)
    return max(min(bounds), 0)
