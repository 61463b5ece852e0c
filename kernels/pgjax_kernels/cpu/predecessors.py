"""Predecessor lists by counting sort, in steps that threads can share by source range."""

from typing import NamedTuple

import numpy as np

from pgjax_kernels.arena import Arena, Integers
from pgjax_kernels.cpu.instructions import prefetch
from pgjax_kernels.cpu.jit import Kernel, allocating, helper, inline, signed

#: Up to this many vertices, what filing touches at random is in the cache.
_CACHED = 50_000


class Predecessors(NamedTuple):
    indptr: Integers  # uint32[n + 1]
    sources: Integers  # uint32[m or more]


@inline
def fetch_ahead(lists: Predecessors, queue: Integers, index: int, end: int) -> None:
    """Start the chain of cache misses that later entries of `queue[index:end]` will meet."""
    if index + 16 < end:
        prefetch(lists.indptr, queue[index + 16])
        prefetch(lists.sources, lists.indptr[queue[index + 8]])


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
    slot, vertices = 0, len(lists.indptr) - 1
    for vertex in range(vertices):
        lists.indptr[vertex] = slot
        slot = _reserve(counts, 0, vertex, slot)
        for part in range(1, len(counts)):
            slot = _reserve(counts, part, vertex, slot)
    lists.indptr[vertices] = slot


@inline
def _reserve(counts: Integers, part: int, vertex: int, slot: int) -> int:
    count, counts[part, vertex] = counts[part, vertex], slot
    return slot + count


@helper
def file_sources(arena: Arena, first: int, last: int, slots: Integers, lists: Predecessors) -> None:
    """Write the sources `first:last` into the lists of their successors."""
    successors, last_edge, vertex = arena.successors, len(arena.successors) - 1, first
    # One flat loop: the end of a loop for each vertex would be mispredicted.
    for edge in range(signed(arena.indptr[first]), signed(arena.indptr[last])):
        if len(slots) > _CACHED:
            prefetch(slots, successors[min(edge + 32, last_edge)])
            prefetch(lists.sources, slots[successors[min(edge + 16, last_edge)]])
        vertex += edge == arena.indptr[vertex + 1]
        target = successors[edge]
        lists.sources[slots[target]] = vertex
        slots[target] += 1


@allocating
def list_predecessors(arena: Arena) -> Predecessors:
    """Build the lists on one thread."""
    indptr, edges = np.empty(len(arena.indptr), np.uint32), len(arena.successors)
    lists = Predecessors(indptr, np.empty(edges, np.uint32))
    _fill(arena, lists)
    return lists


@Kernel
def fill_predecessors(arena: Arena, lists: Predecessors) -> None:
    _fill(arena, lists)


@allocating
def _fill(arena: Arena, lists: Predecessors) -> None:
    vertices = len(arena.owner)
    counts = np.empty((1, vertices), np.uint32)
    count_targets(arena, 0, vertices, counts[0])
    assign_slots(lists, counts)
    file_sources(arena, 0, vertices, counts[0], lists)
