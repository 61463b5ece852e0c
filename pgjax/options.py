"""The options of `solve` and `solve_batch`, checked once."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

from pgjax.checks import one_of, whole_number
from pgjax.errors import InvalidOption
from pgjax.machine import usable_cores
from pgjax.preprocess import Steps
from pgjax.solvers import ARRAY_BACKENDS, AUTO, SOLVERS, Solver, policies, require_known

BACKENDS = ("auto", "numba", *ARRAY_BACKENDS)
LIST_RANKINGS = {"jumping": policies.POINTER_JUMPING, "euler": policies.EULER_TOUR}
_DEVICE = re.compile(r"auto|cpu|gpu(:[0-9]{1,6})?")
_MOST_THREADS = 1024


@dataclass(frozen=True)
class Options:
    """See `pgjax.solve`."""

    solver: str = "auto"
    device: str = "auto"
    backend: str = "auto"
    threads: int | None = None
    timeout: float | None = None
    verify: bool = False
    preprocess: bool = True
    single_parity: bool | None = None
    self_loops: bool | None = None
    winning_cycles: bool | None = None
    compress: bool | None = None
    inflate: bool = False
    scc: bool = False
    list_ranking: str = "auto"

    def __post_init__(self) -> None:
        require_known(self.solver)
        one_of("backend", self.backend, BACKENDS)
        one_of("list_ranking", self.list_ranking, ["auto", *LIST_RANKINGS])
        if not (isinstance(self.device, str) and _DEVICE.fullmatch(self.device)):
            raise InvalidOption(f"device must be auto, cpu, gpu or gpu:N, not {self.device!r}")
        if self.threads is not None:
            whole_number("threads", self.threads, 1, _MOST_THREADS)
        if self.timeout is not None and not (isinstance(self.timeout, Real) and self.timeout > 0):
            raise InvalidOption(
                f"timeout must be a positive number of seconds, not {self.timeout!r}"
            )
        if self.inflate and self.compress:
            raise InvalidOption("inflate and compress undo each other; choose one")

    @property
    def cores(self) -> int:
        return int(self.threads or usable_cores())

    @cached_property
    def is_compiled_if_ready(self) -> bool:
        """Whether nothing that was asked for rules out the compiled backend."""
        has_program = self.solver == AUTO or SOLVERS[self.solver].is_compiled
        return has_program and self.backend in ("auto", "numba") and self.device in ("auto", "cpu")

    def steps_for(self, solver: Solver) -> Steps:
        """Return what was asked for, and otherwise what pays for the solver."""
        usual = solver.steps if self.preprocess else Steps(odd_cycles=solver.steps.odd_cycles)
        return usual._replace(**self._wishes) if self._wishes else usual

    @cached_property
    def _wishes(self) -> dict[str, bool]:
        names = "single_parity", "self_loops", "winning_cycles", "compress"
        asked = {name: getattr(self, name) for name in names} | {"inflate": self.inflate or None}
        return {name: bool(wish) for name, wish in asked.items() if wish is not None}


_remembered = lru_cache(maxsize=64, typed=True)(Options)


def options_of(*values: Any) -> Options:
    """Return `Options(*values)`. Checking them each time would outlast solving a small game."""
    try:
        return _remembered(*values)
    except TypeError:  # One cannot be hashed, and will be refused by name.
        return Options(*values)
