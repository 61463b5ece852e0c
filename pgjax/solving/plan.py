"""Every decision about a job that is made before it starts: what reduces it, and what solves it.

`dispatch` adds where. "Size" is vertices plus edges.
"""

from pgjax.preprocess import Steps
from pgjax.solvers import AUTO
from pgjax.solving.dispatch import SMALL_VERTICES, choose_place
from pgjax.solving.options import SWITCHED_STEPS, Options
from pgjax.solving.places import Place
from pgjax.storage import Games
from pgjax_kernels.arena import Arena, RawArena

#: Shortcuts pay on a game that loses many vertices by them, and would take many passes.
_FEW_VERTICES, _FEW_EDGES_EACH, _FEW_PRIORITIES = 4000, 1.75, 64


class Plan:
    """The plan for one game or many.

    `is_begun` says that part of the solution is given, and `is_hard` that the game has had its
    head start already, in a batch.
    """

    def __init__(
        self, games: Games, options: Options, place: Place | None, is_begun: bool, is_hard: bool
    ) -> None:
        self.options, self.is_batch = options, len(games.is_min) != 1
        self.solver = solver = options.first_solver
        self.place = (place or choose_place(options, games)).for_job(solver, games, options)
        self.steps = self._choose_steps(games)
        #: Whether other solvers join in if the first does not finish within its head start.
        self.has_portfolio = options.solver == AUTO and not self.is_batch
        self.is_hard = is_hard and self.has_portfolio and self.place.has_light_runs
        is_plain = not (is_begun or self.steps.changes_arena or options.scc or solver.lay_out)
        #: Whether one run can normalise, reduce and solve the games as they are stored.
        self.is_one_call = is_plain and self.place.takes_stored(games)

    def one_pass(self, games: Arena | RawArena) -> int:
        """Return the work of a pass over a game, and enough more to outlast a change of solver."""
        return len(games.owner) + len(games.successors) + self.place.pace.least_pass

    def head_start(self, games: Arena | RawArena) -> int:
        return self.place.pace.passes * self.one_pass(games)

    def hard_steps(self) -> Steps:
        """Return the reductions for a game on which the head start has failed."""
        usual = self.options.preprocess
        loops, cycles = self.options.self_loops, self.options.winning_cycles
        return Steps(
            self_loops=usual if loops is None else loops,
            winning_cycles=usual if cycles is None else cycles,
        )

    def _choose_steps(self, games: Games) -> Steps:
        """Return the reductions that the options name, and otherwise those that pay."""
        options, steps, vertices = self.options, self.solver.steps, len(games.owner)
        if not options.preprocess:
            steps = Steps(odd_cycles=steps.odd_cycles, even_cycles=steps.even_cycles)
        elif not self.is_batch and vertices > SMALL_VERTICES:
            has_few_edges = len(games.successors) < _FEW_EDGES_EACH * vertices
            is_sparse = vertices > _FEW_VERTICES and has_few_edges
            has_shortcuts = is_sparse and bool(games.priority.max() > _FEW_PRIORITIES)
            steps = self.place.steps_that_pay(self.solver)._replace(shortcuts=has_shortcuts)
        wishes = {name: getattr(options, name) for name in (*SWITCHED_STEPS, "inflate")}
        return steps._replace(**{name: wish for name, wish in wishes.items() if wish is not None})


#: The plan for a small game depends only on the options, and takes as long to make as to carry out.
_small_plans: dict[Options, Plan] = {}
_MOST_REMEMBERED = 256


def make_plan(
    games: Games,
    options: Options,
    place: Place | None = None,
    is_begun: bool = False,
    is_hard: bool = False,
) -> Plan:
    is_small = len(games.is_min) == 1 and len(games.successors) <= SMALL_VERTICES
    if place or is_begun or not is_small:
        return Plan(games, options, place, is_begun, is_hard)
    if (plan := _small_plans.get(options)) is None:
        plan = Plan(games, options, place, is_begun, is_hard)
        # Such a place keeps nothing of a job, so that many can share it.
        if plan.place.takes_stored(games) and len(_small_plans) < _MOST_REMEMBERED:
            _small_plans[options] = plan
    return plan
