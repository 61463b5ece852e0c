"""The `auto` solver: the likely winner first, then growing turns for all.

Turns are measured in work, not in time, so the result does not depend on the machine. A solver
resumes where it stopped, which bounds the whole by a small multiple of the best one's work.
Once a fair share of the game is won, by whichever of them, all start afresh on the rest.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pgjax.errors import OutOfMemory
from pgjax.preprocess import Reduction, Steps, reduce
from pgjax.running import Job, Run
from pgjax.solvers import SOLVERS, Solver
from pgjax_kernels.arena import UNDECIDED, Arena, Outcome, undecided
from pgjax_kernels.frontier import STEP_COST

#: The solver that goes first, and that a batch runs on all its games.
LEAD = SOLVERS["zlk"]
_COMPILED = ("zlk", "tl", "psi")
_VECTORIZED = ("zlk", "psi", "ppp")

#: The lead's head start and the first turn, in passes over the game.
_HEAD_START, _FIRST_TURN = 30, 10
_GROWTH = 1.3
#: What a pass counts for at least, so that turns outlast the cost of changing them.
_LEAST_COMPILED_PASS, _LEAST_ARRAY_PASS = 10_000, 20 * STEP_COST
#: The share of the vertices that must be won to make a fresh start worthwhile.
_FAIR_SHARE = 1 / 8


class _Contender(NamedTuple):
    solver: Solver
    reduction: Reduction
    run: Run | None  # None if its preprocessing left nothing

    def outcome(self) -> Outcome:
        reduction = self.reduction
        return reduction.complete(self.run.outcome()) if self.run else reduction.outcome


def solve_by_portfolio(arena: Arena, job: Job) -> Outcome:
    removed: list[Reduction] = []
    while True:
        outcome, is_whole = _take_turns(arena, job)
        if is_whole:
            break
        reduction = reduce(arena, Steps(), outcome)
        if reduction.rest is None:
            break
        removed.append(reduction)
        arena = reduction.rest
    for reduction in reversed(removed):
        outcome = reduction.complete(outcome)
    return outcome


def _take_turns(arena: Arena, job: Job) -> tuple[Outcome, bool]:
    """Return the outcome as soon as it is whole, or a fair share, and tell which."""
    is_compiled = job.choice.ops is None
    one_pass = arena.size + (_LEAST_COMPILED_PASS if is_compiled else _LEAST_ARRAY_PASS)
    lead = _Contender(LEAD, Reduction(undecided(0), arena), job.start(LEAD, arena))
    if _finishes(lead, _HEAD_START * one_pass * (1 if is_compiled else 8), job):
        return lead.outcome(), True

    contenders, waiting = [lead], list((_COMPILED if is_compiled else _VECTORIZED)[1:])
    turn = float(_FIRST_TURN * one_pass)
    while True:
        for place in range(len(contenders) + len(waiting)):
            if waiting:
                with suppress(OutOfMemory):  # The others can do without it.
                    contenders.append(_enter(SOLVERS[waiting.pop(0)], arena, job))
            contender = contenders[(place + 1) % len(contenders)]
            if _finishes(contender, turn, job):
                return contender.outcome(), True
        if (won := _pool_dominions(contenders, arena, job)) is not None:
            return won, False
        turn *= _GROWTH


def _enter(solver: Solver, arena: Arena, job: Job) -> _Contender:
    reduction = reduce(
        arena, Steps(odd_cycles=solver.steps.odd_cycles, compress=solver.steps.compress)
    )
    return _Contender(solver, reduction, reduction.rest and job.start(solver, reduction.rest))


def _finishes(contender: _Contender, work: float, job: Job) -> bool:
    if contender.run is None:
        job.solved_by += contender.reduction.solved_by
    elif job.drive(contender.run, int(work)):
        job.record(contender.solver, contender.run)
    else:
        return False
    return True


def _pool_dominions(contenders: list[_Contender], arena: Arena, job: Job) -> Outcome | None:
    """Return the union of all that is won, if it is a fair share."""
    won, finders = undecided(arena.vertices), []
    for contender in contenders:
        found = contender.outcome()
        is_new = (won.winner == UNDECIDED) & (found.winner != UNDECIDED)
        if is_new.any():
            won.winner[is_new], won.strategy[is_new] = found.winner[is_new], found.strategy[is_new]
            finders.append(contender)
    if np.count_nonzero(won.winner != UNDECIDED) < _FAIR_SHARE * arena.vertices:
        return None
    for solver, _, run in finders:
        if run:
            job.record(solver, run)
    return won
