"""What a compiled solver consists of, and the entry points that are made from it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pgjax_kernels.arena import Arena, Integers, Outcome
from pgjax_kernels.cpu.jit import Kernel, allocating, helper
from pgjax_kernels.cpu.meter import COUNTS, DONE, LIMIT, WORK


class Program:
    """A solver for one game that can be stopped and resumed.

    Its state is a named tuple with a `meter`, and a `shared` part if it has helpers.

    - `start(arena, policy, workers)` returns the first state.
    - `advance(state)` works until the meter says to stop, and returns the state to go on from.
    - `report(state, outcome)` writes down the dominions found so far.
    - `assist(state.shared, worker)` is what the other threads run.
    """

    def __init__(
        self,
        start: Callable[[Arena, int, int], Any],
        advance: Callable[[Any], Any],
        report: Callable[[Any, Outcome], None],
        counts: tuple[str, ...],
        assist: Callable[[Any, int], None] | None = None,
    ) -> None:
        def resume(state: Any, outcome: Outcome, worker: int) -> Any:
            """Lead (as worker 0) or help, and return the state if there is more to lead."""
            if assist is not None:  # noqa: SIM102  (Numba removes only a branch of this form)
                if worker > 0:
                    assist(state.shared, worker)
                    return None
            state = advance(state)
            if not state.meter[DONE]:
                return state
            report(state, outcome)
            return None

        def solve_games(
            arena: Arena, policy: int, game: int, work: int, outcome: Outcome, tally: Integers
        ) -> tuple[int, Any]:
            """Solve games from `game` on for about `work`, and return the next game.

            Stop at a game that needs more than `work` alone, and return its state as well.
            """
            spent = 0
            while game < len(arena.offsets) - 1 and spent < work:
                first, last = arena.offsets[game], arena.offsets[game + 1]
                state = start(_cut_out(arena, first, last), policy, 1)
                state.meter[LIMIT] = work
                state = advance(state)
                game += 1
                if not state.meter[DONE]:
                    return game, state
                part = Outcome(outcome.winner[first:last], outcome.strategy[first:last])
                report(state, part)
                _shift_moves(part.strategy, first)
                for index in range(len(tally)):
                    tally[index, game - 1] = state.meter[COUNTS + index]
                spent += state.meter[WORK]
            return game, None

        for function in resume, solve_games:
            function.__qualname__ = f"{start.__module__.rpartition('.')[2]}_{function.__name__}"
        self.start, self.resume, self.report = Kernel(start), Kernel(resume), Kernel(report)
        self.solve_games = Kernel(solve_games)
        self.counts, self.has_helpers = counts, assist is not None


@allocating
def _cut_out(arena: Arena, first: int, last: int) -> Arena:
    """Return one game of a batch, with its vertices numbered from 0."""
    if len(arena.offsets) == 2:
        return arena
    first_edge, last_edge = arena.indptr[first], arena.indptr[last]
    indptr = _less(arena.indptr[first : last + 1], first_edge)
    successors = _less(arena.successors[first_edge:last_edge], first)
    offsets = np.zeros(2, np.int64)
    offsets[1] = last - first
    return Arena(arena.priority[first:last], arena.owner[first:last], indptr, successors, offsets)


@allocating
def _less(values: Integers, amount: int) -> Integers:
    result = np.empty(len(values), np.uint32)
    for index in range(len(values)):
        result[index] = values[index] - amount
    return result


@helper
def _shift_moves(strategy: Integers, amount: int) -> None:
    for vertex in range(len(strategy)):
        strategy[vertex] += amount if strategy[vertex] >= 0 else 0
