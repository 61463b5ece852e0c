"""Processor instructions that Python lacks. These bodies say what `intrinsics` compiles."""

from typing import Any

import numpy as np

from pgjax_kernels.arena import Integers


def atomic_load(array: Integers, index: int) -> int:
    """Read an entry, and see all that its writer wrote before it."""
    return array[index]


def atomic_add(array: Integers, index: int, amount: int) -> int:
    """Add to an entry and return what it held."""
    return atomic_swap(array, index, array[index] + amount)


def atomic_swap(array: Integers, index: int, value: int) -> int:
    """Write an entry and return what it held."""
    held = array[index]
    array[index] = value
    return held


def compare_and_swap(array: Integers, index: int, expected: int, value: int) -> bool:
    """Write an entry if it holds `expected`, and tell whether it did."""
    if array[index] != expected:
        return False
    array[index] = value
    return True


def prefetch(array: Integers, index: int) -> None:
    """Hint that an entry will be read soon. Any index is safe."""


def select(condition: bool, if_true: int, if_false: int) -> int:
    """Choose without a branch, for a condition that the processor could not predict."""
    return if_true if condition else if_false


def copy_eight(target: Integers, index: int, source: Integers, start: int) -> None:
    """Copy eight entries at once. Both arrays need that much room, whatever of it is wanted."""
    target[index : index + 8] = source[start : start + 8]


def fill_eight(array: Integers, index: int, value: int) -> None:
    array[index : index + 8] = value


def borrow(words: Integers, start: int, length: int, dtype: Any) -> Integers:
    """View memory as another type. Compiled, the view does not keep the memory alive."""
    return np.frombuffer(words, dtype, length, 8 * start)


def as_rows(array: Integers, rows: int, columns: int) -> Integers:
    """Reshape, without the checks of `reshape`, which are slow to compile."""
    return array.reshape(rows, columns)


def eight_bytes(array: Integers, index: int) -> int:
    """Read eight entries of a byte array as one little-endian number."""
    return int.from_bytes(array[index : index + 8], "little", signed=True)


def within(array: Integers, index: int, low: int, span: int) -> int:
    """Return a bit for each of 64 entries that tells whether it is from `low` to `low + span`."""
    return sum((0 <= array[index + bit] - low <= span) << bit for bit in range(64))


def times(left: int, right: int) -> int:
    """Multiply where only the lowest 64 bits matter. A compiled `*` may not overflow."""
    return left * right


def trailing_zeros(value: int) -> int:
    """Return the place of the lowest set bit, or 64."""
    return (value & -value).bit_length() - 1 if value else 64
