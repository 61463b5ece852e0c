"""The study of the Oink paper, rerun: `python -m bench.study --help`."""

import argparse
import random
import sys
import tempfile
import time
from fnmatch import fnmatch
from itertools import chain
from pathlib import Path

import pgjax
from bench import contenders, games, report
from bench.contenders import Case, Contender
from bench.records import Row, write_csv

_WARM_UP_SECONDS = 0.2


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.study", description=__doc__)
    add = parser.add_argument
    add(
        "--real",
        nargs="+",
        type=Path,
        default=[],
        metavar="PATH",
        help="max-parity games, or folders",
    )
    add("--min-vertices", type=int, default=0, help="keep real games this large, of 2+ priorities")
    add(
        "--random",
        type=int,
        default=0,
        metavar="GAMES",
        help="a size, in each class; the paper has 20",
    )
    add("--max-vertices", type=int, default=20_000, help="the largest random size")
    add("--generate", nargs="+", default=[], metavar="FAMILY,N,...", help="more games to generate")
    add("--families", nargs="+", type=int, default=[], metavar="N", help="sizes of hard families")
    add("--oink", type=Path, metavar="PATH", help="an Oink binary")
    add("--only", nargs="+", default=["*"], metavar="PATTERN", help="e.g. 'pgjax/*/numba' oink/zlk")
    add(
        "--vary",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="also run with self_loops=on etc.",
    )
    add("--timeout", type=float, default=10, help="seconds of solving; the paper has 900")
    add("--repeats", type=int, default=3, help="the fastest of this many counts")
    add("--processes", action="store_true", help="also time whole processes and compilation")
    add(
        "--output",
        type=Path,
        default=Path("results"),
        help="a folder for the CSV, tables and plots",
    )
    arguments = parser.parse_args()
    if not (arguments.real or arguments.random or arguments.generate or arguments.families):
        parser.error("give some games: --real, --random, --generate or --families")
    if missing := [
        path for path in (*arguments.real, arguments.oink) if path and not path.exists()
    ]:
        parser.error(f"{missing[0]} does not exist")
    return arguments


def _measure(contender: Contender, case: Case, settings: argparse.Namespace) -> Row:
    if contender.tool == "oink":
        return contenders.measure_oink(settings.oink, contender.solver, case, settings.timeout)
    if contender.tool == "spot":
        return contenders.measure_spot(case, settings.timeout)
    row = contenders.measure_warm(contender, case, settings.timeout)
    if settings.processes and row["status"] == "ok" and not contender.variant:
        row |= contenders.measure_process(contender, case, settings.timeout)
    return row


def _warm_up(contender: Contender, case: Case) -> None:
    """Load the kernels that this game starts with: try until a short timeout is not overrun."""
    for _ in range(5):
        started = time.perf_counter()
        try:
            pgjax.solve(case.game, **contender.options, timeout=_WARM_UP_SECONDS)
            return
        except (pgjax.Timeout, pgjax.OutOfMemory):
            if time.perf_counter() - started < 4 * _WARM_UP_SECONDS:
                return


def _run_case(case: Case, field: list[Contender], settings: argparse.Namespace) -> list[Row]:
    """Go round the contenders, so that a slow spell of the machine hits them all."""
    facts = {"group": case.group, "game": case.name}
    facts |= {"vertices": str(case.game.num_vertices), "edges": str(case.game.num_edges)}
    rows: dict[Contender, Row] = {
        each: facts | {"contender": each.name, "status": "ok"} for each in field
    }
    for contender in field:
        if contender.tool == "pgjax":
            _warm_up(contender, case)
    shuffle = random.Random(case.name).sample  # Whoever follows a peer finds the caches cold.
    for _ in range(settings.repeats):
        for contender, row in shuffle(list(rows.items()), len(rows)):
            if row["status"] == "ok":
                measured = _measure(contender, case, settings)
                row["status"] = measured.pop("status")
                row |= {
                    key: min(value, row.get(key) or value)
                    for key, value in measured.items()
                    if value
                }
    return list(rows.values())


def main() -> None:
    settings = _parse()
    field = [
        contender
        for contender in contenders.everybody(has_oink=settings.oink is not None)
        if any(fnmatch(contender.name, pattern) for pattern in settings.only)
    ]
    ours = [contender for contender in field if contender.tool == "pgjax"]
    field += [each._replace(variant=variant) for each in ours for variant in settings.vary]
    chosen = chain(
        games.real_games(settings.real, settings.min_vertices),
        games.random_classes(settings.random, settings.max_vertices),
        games.generated(settings.generate),
        games.hard_families(settings.families),
    )
    rows: list[Row] = []
    with tempfile.TemporaryDirectory() as folder:
        for group, name, game in chosen:
            print(name, file=sys.stderr)
            dense = games.with_dense_ids(game)
            case = Case(group, name, dense, Path(folder, "game.pg"))
            pgjax.write(dense, case.path)
            new_rows = _run_case(case, field, settings)
            for contender, row in zip(field, new_rows, strict=True):
                if settings.processes and not rows and contender.backend in ("jax", "cupy"):
                    row["compile"] = contenders.measure_compilation(
                        contender, case, settings.timeout
                    )
            rows += new_rows
            write_csv(settings.output / "study.csv", rows)
    if not rows:
        sys.exit("no game, or no contender, was chosen")
    tables = report.tables(rows, settings.timeout)
    (settings.output / "study.md").write_text(tables)
    report.plot_cactus(rows, settings.output / "cactus.png")
    print(tables)


if __name__ == "__main__":
    main()
