"""Running a compiled solver, a slice at a time."""

from functools import partial

import numpy as np

from pgjax.solvers.compiled.program import Program
from pgjax_kernels.arena import Arena, Integers, Outcome, undecided
from pgjax_kernels.cpu.meter import COUNTS, DONE, LIMIT
from pgjax_kernels.cpu.team import helpers

#: The work of some hundredths of a second.
_SLICE = 10_000_000
#: Below this many vertices and edges, a second thread costs more than it saves.
_WORTH_THREADS = 400_000


class GameRun:
    """One game, on several threads if it is large and the solver has a use for them."""

    slice = _SLICE

    def __init__(self, program: Program, policy: int, arena: Arena, threads: int) -> None:
        self.threads = threads if program.assist and arena.size >= _WORTH_THREADS else 1
        self._program, self._outcome = program, undecided(arena.vertices)
        self._state = program.start(arena, policy, self.threads)

    def advance(self, work: int) -> bool:
        program, state = self._program, self._state
        state.meter[LIMIT] += work  # An overrun comes off the next turn.
        if program.assist and self.threads > 1:
            program.assist(state.shared, 0)  # Any compiling happens here, not in a helper.
            with helpers(state.shared.team, partial(program.assist, state.shared)):
                self._state = program.resume(state, self._outcome)
        else:
            self._state = program.resume(state, self._outcome)
        return bool(state.meter[DONE])

    def outcome(self) -> Outcome:
        if not self._state.meter[DONE]:
            self._program.report(self._state, self._outcome)
        return self._outcome

    def counts(self) -> dict[str, Integers]:
        return dict(zip(self._program.counts, self._state.meter[COUNTS:, None], strict=False))


class BatchRun:
    """Many games in one compiled loop. A game that needs more than a slice is left undecided."""

    slice = _SLICE
    threads = 1

    def __init__(self, program: Program, policy: int, arena: Arena) -> None:
        self._program, self._policy, self._arena = program, policy, arena
        self._outcome, self._next_game = undecided(arena.vertices), 0
        self._tally = np.zeros((len(program.counts), arena.games), np.int64)

    def advance(self, work: int) -> bool:
        self._next_game = self._program.solve_games(
            self._arena, self._policy, self._next_game, work, self._outcome, self._tally
        )
        return self._next_game == self._arena.games

    def outcome(self) -> Outcome:
        return self._outcome

    def counts(self) -> dict[str, Integers]:
        return dict(zip(self._program.counts, self._tally, strict=True))
