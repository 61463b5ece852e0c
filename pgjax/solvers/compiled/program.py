"""What a compiled solver consists of, and the entry points that are made from it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pgjax.preprocess.single_parity import solve_if_single_parity
from pgjax_kernels.arena import NO_MOVE, UNDECIDED, Arena, Integers, Outcome, RawArena
from pgjax_kernels.cpu.instructions import borrow
from pgjax_kernels.cpu.jit import Kernel, allocating, helper
from pgjax_kernels.cpu.meter import DONE, LIMIT, WORK
from pgjax_kernels.cpu.priorities import renumber_game
from pgjax_kernels.cpu.space import carve, carve_zeros, clear


class Program:
    """A solver for one game that can be stopped and resumed.

    Its state is a named tuple with a `meter`, and a `shared` part if it has helpers.

    - `start(arena, policy, workers, space)` returns the first state.
    - `advance(state)` works until the meter says to stop, and returns the state to go on from.
    - `report(state, outcome)` writes down the dominions found so far.
    - `assist(state.shared, worker)` is what the other threads run.
    """

    def __init__(
        self,
        start: Callable[[Arena, int, int, Integers], Any],
        advance: Callable[[Any], Any],
        report: Callable[[Any, Outcome], None],
        counts: tuple[str, ...],
        assist: Callable[[Any, int], None] | None = None,
    ) -> None:
        def begin(arena: Arena, policy: int, workers: int, space: Integers) -> Any:
            clear(space)
            return start(arena, policy, workers, space)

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
            fields: tuple[Integers, ...],
            policy: int,
            single_parity: bool,
            game: int,
            work: int,
            outcome: Outcome,
            tally: Integers,
            space: Integers,
        ) -> tuple[int, Any]:
            """Solve games from `game` on for about `work`, and return the next game.

            Stop before a game whose priorities are too far apart to renumber here. Stop after one
            that needs more than `work` alone, and return its state, for which the caller must keep
            `space` alive. Moves are written as indices within their game. A game's row of `tally`
            gets 1 if the solver finished it, and then the solver's counts.
            """
            games = RawArena(*fields)  # A plain tuple is quicker to make.
            spent, space = 0, borrow(space, 0, len(space), np.int64)  # It counts no references.
            while game < len(games.is_min) and spent < work:
                first, last = games.offsets[game], games.offsets[game + 1]
                part = Outcome(outcome.winner[first:last], outcome.strategy[first:last])
                clear(space)
                arena, is_normal = _cut_out(games, game, space)
                if not is_normal:
                    break
                game += 1
                spent += last - first
                _leave_undecided(part)
                tally[game - 1, 0] = 0
                if single_parity and solve_if_single_parity(arena, 0, last - first, part):
                    continue
                state = start(arena, policy, 1, space)
                state.meter[LIMIT] = work
                state = advance(state)
                if not state.meter[DONE]:
                    return game, state
                report(state, part)
                for index in range(tally.shape[1]):
                    tally[game - 1, index] = state.meter[DONE + index]
                spent += state.meter[WORK]
            return game, None

        for function in begin, resume, solve_games:
            function.__qualname__ = f"{start.__module__.rpartition('.')[2]}_{function.__name__}"
        self.begin, self.resume, self.report = Kernel(begin), Kernel(resume), Kernel(report)
        self.solve_games = Kernel(solve_games)
        self.counts, self.has_helpers = counts, assist is not None


@allocating
def _cut_out(games: RawArena, game: int, space: Integers) -> tuple[Arena, bool]:
    """Return one game in normal form, and whether its priorities could be renumbered."""
    first, last = games.offsets[game], games.offsets[game + 1]
    priority, offsets = carve(space, last - first, np.uint32), carve_zeros(space, 2, np.int64)
    is_normal = renumber_game(
        games.priority[first:last], games.is_min[game], False, priority, space
    )
    offsets[1] = last - first
    indptr = _less(games.indptr[first : last + 1], games.indptr[first], space)
    successors = _less(games.successors[games.indptr[first] : games.indptr[last]], first, space)
    return Arena(priority, games.owner[first:last], indptr, successors, offsets), is_normal


@allocating
def _less(values: Integers, amount: int, space: Integers) -> Integers:
    if amount == 0:
        return values.view(np.uint32)
    result = carve(space, len(values), np.uint32)
    for index in range(len(values)):
        result[index] = values[index] - amount
    return result


@helper
def _leave_undecided(outcome: Outcome) -> None:
    for vertex in range(len(outcome.winner)):
        outcome.winner[vertex] = UNDECIDED
    for vertex in range(len(outcome.strategy)):
        outcome.strategy[vertex] = NO_MOVE
