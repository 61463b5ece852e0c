"""The attractor of a tiny game, in which a set of vertices is two machine words.

On such a game the usual push spends most of its time on mispredicted ends of short loops.
Here an attraction is one loop without branches.
"""

import numpy as np

from pgjax_kernels.arena import Integers
from pgjax_kernels.cpu.board import Aim, Board, is_open
from pgjax_kernels.cpu.instructions import select, trailing_zeros
from pgjax_kernels.cpu.jit import helper, inline, signed
from pgjax_kernels.cpu.meter import WORK

_SUCCESSORS, _PREDECESSORS = 0, 2  # Where each set starts in a row of `board.neighbours`.

Set = tuple[int, int]  # The vertices 0 to 63, and 64 to 127.


@helper
def fill_neighbours(board: Board) -> None:
    arena, vertex = board.arena, 0
    for edge in range(len(arena.successors)):
        vertex += edge == arena.indptr[vertex + 1]
        target = signed(arena.successors[edge])
        board.neighbours[vertex, _SUCCESSORS + (target >> 6)] |= 1 << (target & 63)
        board.neighbours[target, _PREDECESSORS + (vertex >> 6)] |= 1 << (vertex & 63)


@helper
def attract_tiny(board: Board, aim: Aim, head: int, tail: int) -> int:
    """Do as `attract` does."""
    rest = _open_bits(aim, board.mark[:64]), _open_bits(aim, board.mark[64:])
    inside, waiting, looks = (0, 0), (0, 0), 0
    for index in range(head, tail):
        inside = _union(inside, _only(board.queue[index]))
        waiting = _union(waiting, _row(board, board.queue[index], _PREDECESSORS))
    waiting = _common(waiting, rest)
    while waiting[0] | waiting[1]:
        vertex, waiting = _lowest(waiting), _without_lowest(waiting)
        successors = _row(board, vertex, _SUCCESSORS)
        escapes = _common(successors, rest)
        joins = (board.arena.owner[vertex] == aim.player) | (escapes[0] | escapes[1] == 0)
        move = _lowest(_common(successors, inside))
        board.mark[vertex] = select(joins, aim.mark, board.mark[vertex])
        board.strategy[vertex] = select(joins, move, board.strategy[vertex])
        board.queue[tail] = vertex
        tail += joins
        everything = -int(joins), -int(joins)
        joined = _common(_only(vertex), everything)
        inside, rest = _union(inside, joined), (rest[0] ^ joined[0], rest[1] ^ joined[1])
        exposed = _common(_row(board, vertex, _PREDECESSORS), rest)
        waiting = _union(waiting, _common(exposed, everything))
        looks += 1
    board.meter[WORK] += 2 * looks
    return tail


@helper
def _open_bits(aim: Aim, marks: Integers) -> int:
    bits = 0
    for index in range(len(marks)):
        bits |= int(is_open(aim, marks[index])) << index
    return bits


@inline
def _row(board: Board, vertex: int, column: int) -> Set:
    return board.neighbours[vertex, column], board.neighbours[vertex, column + 1]


@inline
def _only(vertex: int) -> Set:
    bit = 1 << (vertex & 63)
    return select(vertex < 64, bit, 0), select(vertex < 64, 0, bit)


@inline
def _union(one: Set, other: Set) -> Set:
    return one[0] | other[0], one[1] | other[1]


@inline
def _common(one: Set, other: Set) -> Set:
    return one[0] & other[0], one[1] & other[1]


@inline
def _lowest(members: Set) -> int:
    return select(members[0] != 0, trailing_zeros(members[0]), 64 + trailing_zeros(members[1]))


@inline
def _without_lowest(members: Set) -> Set:
    low, high = np.uint64(members[0]), np.uint64(members[1])  # Signed words may not overflow.
    return signed(low & low - np.uint64(1)), signed(high & high - np.uint64(low == 0))
