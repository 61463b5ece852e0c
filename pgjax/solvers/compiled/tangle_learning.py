"""Tangle learning: van Dijk, "Attracting Tangles to Solve Parity Games" (CAV 2018).

A pass splits the game into regions from the top down, with an attractor that also attracts
known tangles. The bottom components of a region that cannot be left downwards are new
tangles, and one without escapes is a dominion. The lowest region is always closed, so
every pass learns something.

Cost: O(edges + tangles) a pass, and exponentially many passes at worst. It is strong on sparse
games with many priorities, and a poor choice on the two-counters family.
"""

from typing import NamedTuple

import numpy as np

from pgjax.solvers.compiled.program import Program
from pgjax.solvers.compiled.tangles import (
    Tangles,
    attract_with_tangles,
    enlarged,
    is_full,
    learn,
    new_tangles,
)
from pgjax_kernels.arena import EVEN, ODD, Arena, Integers, Outcome
from pgjax_kernels.cpu.attractor import assist
from pgjax_kernels.cpu.board import (
    FREE,
    Aim,
    Board,
    ByPriority,
    aim_below,
    holder,
    new_board,
    next_free,
    order_by_priority,
    report,
    stays_in_region,
    take_heads,
)
from pgjax_kernels.cpu.jit import allocating, helper, inline
from pgjax_kernels.cpu.meter import COUNTS, DONE, WORK, may_continue

_PASSES, _TANGLES, _DOMINIONS = COUNTS, COUNTS + 1, COUNTS + 2
_TAIL, _CURSOR, _TOP, _SOLVED, _WON = range(5)  # The registers.
_SOLVED_HEIGHT = 2**31 - 1
_UNSEEN, _LEAKS, _ESCAPE = 0, -1, -2  # Besides these, `visit` holds places on the trail, plus 1.
_REGION_COST = 30


class Walk(NamedTuple):
    """The scratch space of the search for a bottom component."""

    visit: Integers  # int32[n]
    trail: Integers  # uint32[n]: the vertices seen, in order
    path: Integers  # int64[n, 3]: place on the trail, next edge and lowest place reached
    escapes: Integers  # uint32[n]


class State(NamedTuple):
    shared: Board
    meter: Integers
    order: ByPriority
    tangles: Tangles
    walk: Walk
    won: Integers  # uint32[n]: the dominions of this pass
    at: Integers  # int64[5]: the registers


@allocating
def _start(arena: Arena, policy: int, workers: int) -> State:
    vertices = len(arena.owner)
    board, order = new_board(arena, workers), order_by_priority(arena.priority)
    walk = Walk(
        np.zeros(vertices, np.int32),
        np.empty(vertices, np.uint32),
        np.empty((vertices, 3), np.int64),
        np.empty(vertices, np.uint32),
    )
    won, at = np.empty(vertices, np.uint32), np.zeros(5, np.int64)
    at[_CURSOR] = at[_TOP] = vertices - 1
    return State(board, board.meter, order, new_tangles(vertices), walk, won, at)


@allocating
def _advance(state: State) -> State:
    while True:
        _search(state)
        if not is_full(state.tangles):
            return state
        board, meter, order, tangles, walk, won, at = state
        state = State(board, meter, order, enlarged(tangles), walk, won, at)


@helper
def _search(state: State) -> None:
    while may_continue(state.meter) and not is_full(state.tangles):
        if state.at[_TAIL] < len(state.won):
            _next_region(state)
        else:
            _end_pass(state)


@inline
def _next_region(state: State) -> None:
    board, at, start = state.shared, state.at, state.at[_TAIL]
    cursor = next_free(board, state.order, at[_CURSOR])
    priority = board.arena.priority[state.order.vertices[cursor]]
    aim = aim_below(priority & 1, priority + 1)
    cursor, last_head = take_heads(board, state.order, cursor, aim.mark, start, True)
    state.meter[WORK] += _REGION_COST + at[_CURSOR] - cursor + 2 * (last_head - start)
    at[_CURSOR] = cursor
    at[_TAIL] = attract_with_tangles(state.tangles, board, aim, start, last_head)

    heads, region = board.queue[start:last_head], board.queue[start : at[_TAIL]]
    leaking = 0
    for vertex in heads:
        if not stays_in_region(board, aim, vertex):
            state.walk.visit[vertex] = _LEAKS
            leaking += 1
    if leaking == 0 and not _can_be_left(board, aim, region):
        _win(state, region)  # Not only its bottom components: that would take more passes.
    elif leaking < len(heads):
        _extract_tangles(state, aim, heads)
    for vertex in heads:
        state.walk.visit[vertex] = _UNSEEN


@helper
def _can_be_left(board: Board, aim: Aim, region: Integers) -> bool:
    arena = board.arena
    for vertex in region:
        if arena.owner[vertex] != aim.player:
            for edge in range(arena.indptr[vertex], arena.indptr[vertex + 1]):
                mark = board.mark[arena.successors[edge]]
                if mark != aim.mark and abs(mark) != _SOLVED_HEIGHT:
                    return True
    return False


@helper
def _win(state: State, dominion: Integers) -> None:
    for vertex in dominion:
        state.won[state.at[_WON]] = vertex
        state.at[_WON] += 1
    state.meter[_DOMINIONS] += 1


@helper
def _extract_tangles(state: State, aim: Aim, heads: Integers) -> None:
    """Learn the bottom components that the heads reach when the player follows its strategy."""
    board, walk, end = state.shared, state.walk, 0
    for head in heads:
        if walk.visit[head] != _UNSEEN:
            continue
        start = end
        root, end = _first_component(board, aim, walk, head, start)
        if root < end:
            members = walk.trail[root:end]
            escapes = _list_escapes(board, aim, walk, members)
            if escapes == 0:
                _win(state, members)
            elif learn(state.tangles, board, aim.player, members, walk.escapes[:escapes]):
                state.meter[_TANGLES] += 1
        for vertex in walk.trail[start:end]:
            walk.visit[vertex] = _LEAKS  # Whatever reaches these is in no new bottom component.
    for vertex in walk.trail[:end]:
        walk.visit[vertex] = _UNSEEN
    state.meter[WORK] += 6 * end


@inline
def _first_component(board: Board, aim: Aim, walk: Walk, head: int, end: int) -> tuple[int, int]:
    """Run Tarjan's search until it completes a component, which is a bottom one.

    Return its range on the trail. The range is empty if the search meets a leak first.
    """
    arena, path, depth = board.arena, walk.path, 0
    walk.trail[end], walk.visit[head] = head, end + 1
    place, step, lowest = end, 0, end
    end += 1
    while True:
        vertex = walk.trail[place]
        edge = arena.indptr[vertex] + step
        is_own = arena.owner[vertex] == aim.player
        if (step == 1) if is_own else (edge == arena.indptr[vertex + 1]):
            if lowest == place:
                return place, end
            depth -= 1
            place, step, lowest = path[depth, 0], path[depth, 1], min(lowest, path[depth, 2])
            continue
        step += 1
        successor = board.strategy[vertex] if is_own else arena.successors[edge]
        if board.mark[successor] != aim.mark:
            continue
        if walk.visit[successor] == _LEAKS:
            return end, end
        if walk.visit[successor] != _UNSEEN:
            lowest = min(lowest, walk.visit[successor] - 1)
            continue
        path[depth, 0], path[depth, 1], path[depth, 2] = place, step, lowest
        depth += 1
        walk.trail[end], walk.visit[successor] = successor, end + 1
        place, step, lowest = end, 0, end
        end += 1


@inline
def _list_escapes(board: Board, aim: Aim, walk: Walk, members: Integers) -> int:
    arena, count = board.arena, 0
    for vertex in members:
        if arena.owner[vertex] == aim.player:
            continue
        for edge in range(arena.indptr[vertex], arena.indptr[vertex + 1]):
            successor = arena.successors[edge]
            if walk.visit[successor] == _UNSEEN and abs(board.mark[successor]) != _SOLVED_HEIGHT:
                walk.visit[successor], walk.escapes[count] = _ESCAPE, successor
                count += 1
    for vertex in walk.escapes[:count]:
        walk.visit[vertex] = _UNSEEN
    return count


@helper
def _end_pass(state: State) -> None:
    """Solve the attractors of this pass's dominions, and free everything else."""
    board, at, vertices = state.shared, state.at, len(state.won)
    won, evens = state.won[: at[_WON]], 0
    for index in range(len(won)):  # Even's go first, while the marks still tell them apart.
        if holder(board.mark[won[index]]) == EVEN:
            won[index], won[evens] = won[evens], won[index]
            evens += 1
    for vertex in board.queue[at[_SOLVED] : vertices]:
        board.mark[vertex] = FREE
    state.meter[WORK] += vertices - at[_SOLVED]
    for player in (EVEN, ODD):
        aim, tail = aim_below(player, _SOLVED_HEIGHT), at[_SOLVED]
        for vertex in won[:evens] if player == EVEN else won[evens:]:
            board.mark[vertex], board.queue[tail] = aim.mark, vertex
            tail += 1
        at[_SOLVED] = attract_with_tangles(state.tangles, board, aim, at[_SOLVED], tail)
    state.meter[_PASSES] += 1
    if at[_SOLVED] == vertices:
        state.meter[DONE] = 1
    else:
        at[_TOP] = next_free(board, state.order, at[_TOP])
    at[_TAIL], at[_CURSOR], at[_WON] = at[_SOLVED], at[_TOP], 0


@helper
def _report(state: State, outcome: Outcome) -> None:
    report(state.shared, state.at[_SOLVED], outcome)


PROGRAM = Program(_start, _advance, _report, ("passes", "tangles", "dominions"), assist)
