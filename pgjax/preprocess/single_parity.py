"""A game whose priorities are all of one parity is won by that player, with any moves."""

from pgjax_kernels.arena import NO_MOVE, UNDECIDED, Arena, Outcome
from pgjax_kernels.cpu.jit import Kernel, helper, inline


def solve_single_parity(arena: Arena, outcome: Outcome) -> bool:
    """Decide such games, and tell whether there were any."""
    return _solve_games.sized(arena.vertices)(arena, outcome) > 0


@Kernel
def _solve_games(arena: Arena, outcome: Outcome) -> int:
    solved = 0
    for game in range(len(arena.offsets) - 1):
        solved += solve_if_single_parity(
            arena, arena.offsets[game], arena.offsets[game + 1], outcome
        )
    return solved


@helper
def solve_if_single_parity(arena: Arena, first: int, last: int, outcome: Outcome) -> bool:
    """Decide the game on the vertices `first:last` if it is such a one, and tell whether it is."""
    for priority in arena.priority[first:last]:
        if (priority ^ arena.priority[first]) & 1:
            return False
    for vertex in range(first, last):
        _decide(arena, outcome, vertex)
    return True


@inline
def _decide(arena: Arena, outcome: Outcome, vertex: int) -> None:
    if outcome.winner[vertex] == UNDECIDED:
        winner = outcome.winner[vertex] = arena.priority[vertex] & 1
        move = arena.successors[arena.indptr[vertex]]
        outcome.strategy[vertex] = move if arena.owner[vertex] == winner else NO_MOVE
