"""An arena as array programs see it: on the device, and padded if the backend needs it."""

import math
from typing import NamedTuple

import numpy as np

from pgjax_kernels.arena import Arena, Integers, row_numbers
from pgjax_kernels.backends import Array, Backend, Kind, Rows
from pgjax_kernels.cpu.jit import Kernel
from pgjax_kernels.cpu.subgame import predecessors_of
from pgjax_kernels.memory import allocate

#: Up to this many vertices a game's searches are too shallow to repay predecessor lists.
SHALLOW = 2048


class Shape(NamedTuple):
    vertices: int
    edges: int
    games: int


class Graph(NamedTuple):
    """Padding vertices have no edges of their own; padding edges loop on the last of them."""

    priority: Array  # int32[n]
    owner: Array  # uint8[n]
    is_real: Array  # bool[n]: false for padding
    games: Rows  # the vertices of each game
    edges: Rows  # the edges of each vertex; `edges.row` is their sources
    target: Array  # int32[m]
    edge_owner: Array  # uint8[m]: the owner of the source
    predecessor_indptr: Array  # int32[n + 1], or empty if the lists were not built
    predecessors: Array  # int32[m], or empty

    @property
    def vertices(self) -> int:
        return len(self.owner)

    @property
    def size(self) -> int:
        return len(self.owner) + len(self.target)

    @property
    def is_batch(self) -> bool:
        return len(self.games.indptr) > 2


def bucket(count: int) -> int:
    """Round up to one of few sizes: two in an octave, or four where padding costs most."""
    count = max(count, 64)
    steps = 1 if count <= 4096 else 2 if count <= 65536 else 4
    stride = (1 << (count - 1).bit_length()) // (2 * steps)
    return -(-count // stride) * stride


def padded_shape(vertices: int, edges: int, games: int) -> Shape:
    """Return the bucket for these counts, with room for an inert vertex and an inert game."""
    vertices = bucket(vertices + 1)
    fewest_edges = 4 * vertices if vertices <= 1024 else vertices
    return Shape(vertices, bucket(max(edges, fewest_edges)), bucket(games + 1) if games > 1 else 1)


def exact_shape(arena: Arena) -> Shape:
    return Shape(arena.vertices, len(arena.successors), arena.games)


def pad(array: Integers, length: int, filler: int = 0) -> Integers:
    """Lengthen the first axis."""
    if len(array) == length:
        return array
    padded = allocate(length * math.prod(array.shape[1:]), array.dtype).reshape(
        length, *array.shape[1:]
    )
    padded[: len(array)], padded[len(array) :] = array, filler
    return padded


@Kernel
def _label_edges(arena: Arena, source: Integers, edge_owner: Integers) -> None:
    for vertex in range(len(arena.owner)):
        source[arena.indptr[vertex]] = 1
    vertex = -1  # A running sum of those marks has no branch to mispredict.
    for edge in range(len(arena.successors)):
        vertex += source[edge]
        source[edge], edge_owner[edge] = vertex, arena.owner[vertex]


def _edge_labels(arena: Arena, shape: Shape) -> tuple[Integers, Integers]:
    """Return the source of each edge, and its owner."""
    real = len(arena.successors)
    source, edge_owner = allocate(shape.edges, np.int32), allocate(shape.edges, np.uint8)
    source[:real], source[real:], edge_owner[real:] = 0, shape.vertices - 1, 0
    if arena.vertices > SHALLOW:
        _label_edges.sized(arena.size)(arena, source, edge_owner)
    else:
        source[:real] = row_numbers(arena.indptr)
        edge_owner[:real] = arena.owner.take(source[:real])
    return source, edge_owner


def build_graph(arena: Arena, shape: Shape, with_predecessors: bool) -> Graph:
    """Return the arena's graph, on the host."""
    (vertices, edges, games), real_edges = shape, len(arena.successors)
    indptr, (source, edge_owner) = arena.indptr.view(np.int32), _edge_labels(arena, shape)
    predecessor_indptr = predecessors = np.empty(0, np.int32)
    if with_predecessors and vertices > SHALLOW:
        lists = predecessors_of.sized(3 * arena.size)(arena)
        predecessor_indptr = pad(lists.indptr.view(np.int32), vertices + 1, real_edges)
        predecessors = pad(lists.sources[:real_edges].view(np.int32), edges)
    game = pad(row_numbers(arena.offsets), vertices, games - 1) if games > 1 else indptr[:0]
    return Graph(
        priority=pad(arena.priority.view(np.int32), vertices),
        owner=pad(arena.owner, vertices),
        is_real=pad(np.ones(arena.vertices, bool), vertices),
        games=Rows(pad(arena.offsets.astype(np.int32), games + 1, arena.vertices), game),
        edges=Rows(pad(indptr, vertices + 1, real_edges), source),
        target=pad(arena.successors.view(np.int32), edges, vertices - 1),
        edge_owner=edge_owner,
        predecessor_indptr=predecessor_indptr,
        predecessors=predecessors,
    )


def per_game(ops: Backend, graph: Graph, kind: Kind, values: Array) -> Array:
    """Reduce a value for each vertex to one for each game."""
    if graph.is_batch:
        return ops.reduce_rows(kind, values, graph.games)
    reduced = values.sum(dtype=values.dtype) if kind == "add" else getattr(values, kind)()
    return reduced.reshape(1)


def any_per_game(ops: Backend, graph: Graph, mask: Array) -> Array:
    if graph.is_batch:
        return ops.reduce_rows("max", mask.astype(ops.xp.int32), graph.games) > 0
    return mask.any().reshape(1)


def per_vertex(ops: Backend, graph: Graph, values: Array) -> Array:
    """Give each vertex the value of its game, if only by broadcasting."""
    return ops.take(values, graph.games.row) if graph.is_batch else values
