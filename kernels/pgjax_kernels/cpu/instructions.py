"""Processor instructions that Python lacks. These bodies say what `intrinsics` compiles."""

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


def eight_bytes(array: Integers, index: int) -> int:
    """Read eight entries of a byte array as one little-endian number."""
    return int.from_bytes(array[index : index + 8], "little", signed=True)


def trailing_zeros(value: int) -> int:
    """Return the place of the lowest set bit. There must be one."""
    return (value & -value).bit_length() - 1
