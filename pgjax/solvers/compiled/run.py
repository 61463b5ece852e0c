"""Running a compiled solver, a slice at a time."""

from functools import partial
from typing import Any

import numpy as np

from pgjax.solvers.compiled.program import Program
from pgjax_kernels.arena import Arena, Integers, Outcome, undecided
from pgjax_kernels.cpu.meter import COUNTS, LIMIT
from pgjax_kernels.cpu.team import helpers

#: The work of some hundredths of a second.
_SLICE = 10_000_000
#: Below this many vertices and edges, a second thread costs more than it saves.
_WORTH_THREADS = 1_000_000


class GameRun:
    """One game, on several threads if it is large and the solver has a use for them."""

    slice = _SLICE

    def __init__(
        self, program: Program, policy: int, arena: Arena, threads: int, is_hard: bool = False
    ) -> None:
        self._program, self._policy, self._arena = program, policy, arena
        is_large = arena.size >= _WORTH_THREADS
        self.threads = threads if program.has_helpers and is_large else 1
        self._outcome = undecided(arena.vertices)
        self._tally = np.zeros((len(program.counts), 1), np.int64)
        # Handing a state to Python takes longer than solving an easy small game, so it is put off.
        self._state = program.start(arena, policy, self.threads) if is_large or is_hard else None

    def advance(self, work: int) -> bool:
        program, state, outcome = self._program, self._state, self._outcome
        if state is None:
            _, left = program.solve_games(self._arena, self._policy, 0, work, outcome, self._tally)
        else:
            state.meter[LIMIT] += work  # An overrun comes off the next turn.
            left = self._resume(state)
        if last := left or state:
            self._tally[:, 0] = last.meter[COUNTS:][: len(self._tally)]
        self._state = left
        return left is None

    def _resume(self, state: Any) -> Any:
        resume = partial(self._program.resume, state, self._outcome)
        if self.threads == 1:
            return resume(0)
        resume(1)  # This returns at once. Any compiling happens here, and not in a helper.
        with helpers(state.shared.team, resume):
            return resume(0)

    def outcome(self) -> Outcome:
        if self._state:
            self._program.report(self._state, self._outcome)
        return self._outcome

    def counts(self) -> dict[str, Integers]:
        return dict(zip(self._program.counts, self._tally, strict=True))


class BatchRun:
    """Many games in one compiled loop. A game that needs more than a slice is left undecided."""

    slice = _SLICE
    threads = 1

    def __init__(self, program: Program, policy: int, arena: Arena) -> None:
        self._program, self._policy, self._arena = program, policy, arena
        self._outcome, self._next_game = undecided(arena.vertices), 0
        self._tally = np.zeros((len(program.counts), arena.games), np.int64)

    def advance(self, work: int) -> bool:
        self._next_game, _ = self._program.solve_games(
            self._arena, self._policy, self._next_game, work, self._outcome, self._tally
        )
        return self._next_game == self._arena.games

    def outcome(self) -> Outcome:
        return self._outcome

    def counts(self) -> dict[str, Integers]:
        return dict(zip(self._program.counts, self._tally, strict=True))
