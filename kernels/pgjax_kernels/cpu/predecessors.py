"""Predecessor lists by counting sort, in steps that threads can share by source range."""

from typing import NamedTuple

import numpy as np

from pgjax_kernels.arena import Arena, Integers
from pgjax_kernels.cpu.instructions import prefetch
from pgjax_kernels.cpu.jit import allocating, helper


class Predecessors(NamedTuple):
    indptr: Integers  # uint32[n + 1]
    sources: Integers  # uint32[m]


@allocating
def reserve_predecessors(arena: Arena) -> Predecessors:
    """Allocate the lists. Their pages cost nothing until they are filled."""
    indptr = np.empty(len(arena.indptr), np.uint32)
    return Predecessors(indptr, np.empty(len(arena.successors), np.uint32))


@helper
def count_targets(arena: Arena, first: int, last: int, counts: Integers) -> None:
    """Count, for each vertex, its edges from the sources `first:last`."""
    for vertex in range(len(counts)):
        counts[vertex] = 0
    for edge in range(arena.indptr[first], arena.indptr[last]):
        counts[arena.successors[edge]] += 1


@helper
def assign_slots(lists: Predecessors, counts: Integers) -> None:
    """Turn `counts[part, vertex]` into the slot where that part starts to write."""
    slot = 0
    for vertex in range(counts.shape[1]):
        lists.indptr[vertex] = slot
        for part in range(len(counts)):
            count = counts[part, vertex]
            counts[part, vertex] = slot
            slot += count
    lists.indptr[counts.shape[1]] = slot


@helper
def file_sources(arena: Arena, first: int, last: int, slots: Integers, lists: Predecessors) -> None:
    """Write the sources `first:last` into the lists of their successors."""
    successors, last_edge = arena.successors, len(arena.successors) - 1
    for vertex in range(first, last):
        for edge in range(np.int64(arena.indptr[vertex]), np.int64(arena.indptr[vertex + 1])):
            prefetch(slots, successors[min(edge + 32, last_edge)])
            prefetch(lists.sources, slots[successors[min(edge + 16, last_edge)]])
            target = successors[edge]
            lists.sources[slots[target]] = vertex
            slots[target] += 1


@allocating
def list_predecessors(arena: Arena) -> Predecessors:
    """Build the lists on one thread."""
    vertices = len(arena.owner)
    lists = reserve_predecessors(arena)
    counts = np.empty((1, vertices), np.uint32)
    count_targets(arena, 0, vertices, counts[0])
    assign_slots(lists, counts)
    file_sources(arena, 0, vertices, counts[0], lists)
    return lists
