"""One block of memory, from which a compiled solver carves its arrays.

That spares a small game a score of allocations, and a large one most of its page faults, since
the block is in huge pages. A carved array does not keep the block alive. The solver's meter does,
as an ordinary view of the block's head, unless the block itself was borrowed.
"""

from typing import Any

import numpy as np

from pgjax_kernels.arena import Integers
from pgjax_kernels.cpu.instructions import as_rows, borrow
from pgjax_kernels.cpu.jit import allocating, inline
from pgjax_kernels.memory import allocate

#: The words at the start that are not carved. The last of them counts the words in use.
HEAD = 8
_USED = HEAD - 1
_LINE = 8  # Words. Arrays that different threads write must not share a cache line.


def new_space(vertices: int, edges: int) -> Integers:
    """Return room for most solvers on a game of this size. Untouched pages cost nothing."""
    return allocate(8192 + 8 * vertices + edges, np.int64)


@inline
def clear(space: Integers) -> None:
    """Make all of the space free. Do this before its first use, too."""
    space[_USED] = HEAD


@allocating
def carve(space: Integers, length: int, dtype: Any) -> Integers:
    """Like `np.empty`, to which it falls back when the space is full."""
    start, itemsize = space[_USED], borrow(space, 0, 0, dtype).itemsize
    end = start + (length * itemsize // 8 + _LINE & -_LINE)
    if end > len(space):
        return np.empty(length, dtype)
    space[_USED] = end
    return borrow(space, start, length, dtype)


@allocating
def carve_zeros(space: Integers, length: int, dtype: Any) -> Integers:
    array = carve(space, length, dtype)
    for index in range(length):
        array[index] = 0
    return array


@allocating
def carve_table(space: Integers, rows: int, columns: int, dtype: Any) -> Integers:
    return as_rows(carve(space, rows * columns, dtype), rows, columns)
