"""One measurement of one solver on one game. Every solution is verified by pgjax's verifier."""

import logging
import math
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NamedTuple

import pgjax
from bench import processes, spot_peer
from bench.records import Row
from pgjax.solvers import SOLVERS

OINK_SOLVERS = (*SOLVERS, "npp")
#: Allowed for starting, reading and writing, on top of the timeout on solving.
_SLACK_SECONDS = 120


class Contender(NamedTuple):
    tool: str  # pgjax, oink or spot
    solver: str
    backend: str = ""
    variant: str = ""  # another option of `pgjax.solve`, as NAME=VALUE

    @property
    def name(self) -> str:
        return "/".join(filter(None, self))

    @property
    def options(self) -> dict[str, Any]:
        device = "gpu" if self.backend == "cupy" else "cpu"
        options: dict[str, Any] = {"solver": self.solver, "backend": self.backend, "device": device}
        name, _, value = self.variant.partition("=")
        return options | ({name: {"on": True, "off": False}.get(value, value)} if name else {})


class Case(NamedTuple):
    """A game, and an uncompressed file of it with dense ids that every tool can read."""

    group: str
    name: str
    game: pgjax.Game
    path: Path


def everybody(has_oink: bool) -> Iterator[Contender]:
    backends = ["numba", "jax", "numpy"]
    try:
        pgjax.solve(pgjax.generate("ladder", 1), backend="cupy")
        backends.append("cupy")
    except pgjax.DeviceError:
        pass
    for backend in backends:
        yield Contender("pgjax", "auto", backend)
        yield from (
            Contender("pgjax", s.name, backend) for s in SOLVERS.values() if backend in s.backends
        )
    yield from (Contender("oink", solver) for solver in OINK_SOLVERS if has_oink)
    if find_spec("spot"):
        yield Contender("spot", "zlk")


def measure_warm(contender: Contender, case: Case, timeout: float) -> Row:
    """Time a call that compiles nothing. On JAX, any call may find that it needs a new program."""
    while True:
        with _notices_of_compiling() as notices:
            row = _measure_call(contender, case, timeout)
        if not notices or row["status"] == "wrong":
            return row


@contextmanager
def _notices_of_compiling() -> Iterator[list[logging.LogRecord]]:
    log, handler = logging.getLogger("pgjax.compile"), BufferingHandler(sys.maxsize)
    level = log.level
    log.setLevel(logging.DEBUG)
    log.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _measure_call(contender: Contender, case: Case, timeout: float) -> Row:
    """Time reading, and solving the fresh `Game` that it gave, in this process."""
    options, started = contender.options, time.perf_counter()
    game = pgjax.read(case.path)
    read = time.perf_counter()
    try:
        solution = pgjax.solve(game, **options, timeout=timeout)
    except (pgjax.Timeout, pgjax.OutOfMemory) as error:
        return {"status": "timeout" if isinstance(error, pgjax.Timeout) else "memory"}
    times = {"read": read - started, "solve": time.perf_counter() - read}
    return times | {"status": _judge(case, solution)}


def measure_process(contender: Contender, case: Case, timeout: float, cache: str = "") -> Row:
    """Time `pgjax solve GAME SOLUTION` as a whole, with another cache folder if one is given."""
    flags = [f"--{name}={value}" for name, value in contender.options.items()]
    settings = {"PGJAX_CACHE_DIR": cache} if cache else {}
    command = [sys.executable, "-m", "pgjax", "solve", case.path, *flags]
    finished, status = _run_and_judge(command, case, timeout, settings)
    return {"status": status, "process": finished.seconds, "peak_bytes": finished.peak_bytes}


def measure_compilation(contender: Contender, case: Case, timeout: float) -> float | None:
    """Return how much longer a process takes with an empty cache than with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (measure_process(contender, case, timeout, cache)["process"] for _ in range(2))
    return cold - warm if cold and warm else None


def measure_oink(oink: Path, solver: str, case: Case, timeout: float) -> Row:
    """Use Oink's own clocks. Its solving time leaves out its sorting and its predecessor lists."""
    # Its alarm also covers writing the solution, which takes some microseconds a vertex.
    alarm = math.ceil(timeout) + case.game.num_vertices // 50_000
    command = [oink, f"--{solver}", "-z", alarm, case.path]
    finished, status = _run_and_judge(command, case, timeout)
    if "terminated due to timeout" in finished.output:
        return {"status": "timeout"}
    if status != "ok":
        return {"status": status}
    read, solve = (
        float(re.findall(rf"{words} ([0-9.]+)", finished.output)[0])
        for words in ("parsing took", "total solving time:")
    )
    whole = {"process": finished.seconds, "peak_bytes": finished.peak_bytes}
    return {
        "status": status if solve <= timeout else "timeout",
        "read": read,
        "solve": solve,
        **whole,
    }


def measure_spot(case: Case, timeout: float) -> Row:
    if case.game.priority.max() >= spot_peer.PRIORITIES:
        return {"status": "unsupported"}
    command = [sys.executable, "-m", "bench.spot_peer", case.path]
    finished, status = _run_and_judge(command, case, timeout)
    if status != "ok":
        return {"status": status}
    read, solve = map(float, finished.output.split())
    return {"status": status if solve <= timeout else "timeout", "read": read, "solve": solve}


def _run_and_judge(
    command: list[Any], case: Case, timeout: float, settings: dict[str, str] | None = None
) -> tuple[processes.Finished, str]:
    solution = case.path.with_suffix(".sol")
    solution.unlink(missing_ok=True)
    finished = processes.run([*command, solution], timeout + _SLACK_SECONDS, settings or {})
    return finished, _judge(case, solution) if finished.status == "ok" else finished.status


def _judge(case: Case, solution: pgjax.Solution | Path) -> str:
    try:
        if isinstance(solution, Path):
            solution = pgjax.read_solution(case.game, solution)
        pgjax.verify(case.game, solution)
    except pgjax.PgjaxError:
        return "wrong"
    return "ok"
