"""The edges of a large game as dense blocks: the hybrid format of sparse matrices.

A sum over rows of any length is a scatter, which XLA runs one entry at a time. Over the columns
of a block it is vector code, which leaves one scattered entry for each tile and not each edge.
"""

from typing import NamedTuple

import numpy as np

from pgjax_kernels.arena import Arena
from pgjax_kernels.backends import Array
from pgjax_kernels.cpu.jit import Kernel, signed
from pgjax_kernels.memory import allocate

FIRST_EDGES, TILE_EDGES = 2, 8


class Tiles(NamedTuple):
    """Entries are as in `Graph.lookup`. Spare ones name the last vertex, which is padding."""

    first: Array  # int32[FIRST_EDGES, n]: the first edges of each vertex
    rest: Array  # int32[TILE_EDGES, tiles]: its others
    row: Array  # int32[tiles]: the vertex of each tile, ascending


def no_tiles() -> Tiles:
    return Tiles(*(np.empty(shape, np.int32) for shape in ((FIRST_EDGES, 0), (TILE_EDGES, 0), 0)))


def count_tiles(arena: Arena) -> int:
    return int(((np.diff(arena.indptr) + (TILE_EDGES - FIRST_EDGES - 1)) // TILE_EDGES).sum())


def build_tiles(arena: Arena, vertices: int, count: int) -> Tiles:
    """Return the tiles, padded to so many vertices and tiles."""
    memory = allocate(FIRST_EDGES * vertices + (TILE_EDGES + 1) * count, np.int32)
    memory.fill(vertices - 1)
    first, rest, row = np.split(memory, [FIRST_EDGES * vertices, len(memory) - count])
    tiles = Tiles(first.reshape(FIRST_EDGES, -1), rest.reshape(TILE_EDGES, -1), row)
    _fill.sized(arena.size)(arena, tiles, vertices)
    return tiles


@Kernel
def _fill(arena: Arena, tiles: Tiles, vertices: int) -> None:
    tile = 0
    for vertex in range(len(arena.owner)):
        start, end = signed(arena.indptr[vertex]), signed(arena.indptr[vertex + 1])
        shift = arena.owner[vertex] * vertices
        for column in range(min(FIRST_EDGES, end - start)):
            tiles.first[column, vertex] = arena.successors[start + column] + shift
        for edge in range(start + FIRST_EDGES, end, TILE_EDGES):
            for column in range(min(TILE_EDGES, end - edge)):
                tiles.rest[column, tile] = arena.successors[edge + column] + shift
            tiles.row[tile] = vertex
            tile += 1
