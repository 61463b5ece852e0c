"""`pgjax batch`."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Annotated, Any, NamedTuple

import typer

import pgjax
from pgjax.checks import one_of
from pgjax.cli import parameters as p
from pgjax.cli.console import notice
from pgjax.cli.parameters import FILES, SOLVING, argument, option, require_distinct, solving_options
from pgjax.cli.table import Table
from pgjax.errors import DeviceError, FileError, InvalidOption, PgjaxError, Timeout
from pgjax.formats import DEAD_ENDS, format_of, holds_game
from pgjax.formats.streams import COMPRESSORS, make_folder
from pgjax.game import PARITIES
from pgjax.interop import optional_module
from pgjax.progress import progress_bar

_GAME_SUFFIXES = (".pg", ".gm", ".npz")
#: A group of games is solved and recorded together. Its length adapts to take about this long.
_GROUP_SECONDS = 1.0
_MOST_IN_GROUP, _MOST_GROUP_EDGES = 50_000, 50_000_000


class _Item(NamedTuple):
    name: str  # in the table
    stem: str  # of its solution file, below the folder of solutions
    game: pgjax.Game | PgjaxError


def batch(
    paths: Annotated[list[str], argument("PATH...", "Games, .npz batches, or folders of them.")],
    table: Annotated[
        str, option(FILES, "A .csv or .jsonl; default CSV on standard output.", metavar="FILE")
    ] = "-",
    solutions: Annotated[
        str | None, option(FILES, "A folder for the solutions.", metavar="DIR")
    ] = None,
    resume: Annotated[
        bool, option(FILES, "Skip the games that the table has.", "--resume")
    ] = False,
    parity: p.Parity = "max",
    dead_ends: p.DeadEnds = "error",
    solver: p.Solver = "auto",
    device: p.Device = "auto",
    backend: p.Backend = "auto",
    threads: p.Threads = None,
    timeout: p.Timeout = None,
    verify: p.Verify = False,
    list_ranking: p.ListRanking = "auto",
    scheduler: Annotated[
        str | None, option(SOLVING, "Send work to Dask.", metavar="ADDRESS")
    ] = None,
    no_preprocessing: p.NoPreprocessing = False,
    single_parity: p.Single = None,
    self_loops: p.Loops = None,
    winning_cycles: p.Cycles = None,
    compress: p.Compress = None,
    inflate: p.Inflate = False,
    scc: p.Scc = False,
) -> None:
    """Solve many games, with a row of the table for each as it is done.

    The exit status is 2 if any game failed, or else 3 if any timed out.
    """
    options = solving_options(locals())
    reading = one_of("parity", parity, PARITIES), one_of("dead_ends", dead_ends, DEAD_ENDS)
    files = list({os.path.realpath(file): file for file in _game_files(paths)}.values())
    if not files:
        raise InvalidOption(f"no games found: a folder is searched for {', '.join(_GAME_SUFFIXES)}")
    require_distinct(table, {f"the game {file}": file for file in files})
    with ExitStack() as stack:
        if scheduler is not None:
            options["executor"] = stack.enter_context(_connect(scheduler))
        rows = Table(table, resume)
        total = sum(map(_count_games, files)) - len(rows.recorded)
        is_table_on_screen = table == "-" and os.isatty(1)
        advance = stack.enter_context(progress_bar(total, False if is_table_on_screen else None))
        for group in _groups(_items(files, rows, *reading)):
            rows.append(_solve_group(group, options, solutions))
            advance(len(group))
    statuses = list(rows.recorded.values())
    notice(
        ", ".join(
            f"{statuses.count(each):,} {each}" for each in dict.fromkeys(["solved", *statuses])
        )
    )
    if "failed" in statuses or "timeout" in statuses:
        raise typer.Exit((PgjaxError if "failed" in statuses else Timeout).exit_status)


def _game_files(paths: list[str]) -> Iterator[str]:
    for path in map(os.path.normpath, paths):
        if not os.path.isdir(path):
            yield path
            continue
        unreadable: list[OSError] = []
        for folder, _, names in sorted(os.walk(path, onerror=unreadable.append)):
            for name in sorted(names):
                stem, suffix = os.path.splitext(name.lower())
                if (stem if suffix in COMPRESSORS else stem + suffix).endswith(_GAME_SUFFIXES):
                    yield os.path.normpath(os.path.join(folder, name))
        yield from (error.filename for error in unreadable)  # To be reported like a bad file.


def _count_games(file: str) -> int:
    from pgjax.formats.npz import count_games

    return count_games(file) if format_of(file) == "npz" else 1


def _connect(address: str) -> Any:
    client = optional_module("distributed", "dask").Client
    try:
        return client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DeviceError(f"cannot reach the Dask scheduler at {address}: {error}") from error


def _items(files: list[str], table: Table, parity: str, dead_ends: str) -> Iterator[_Item]:
    """Read the games that the table lacks. A file that cannot be read is an item too."""
    root = os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in files])
    for file in files:
        stem = os.path.relpath(file, root)
        if table.has(file):
            continue
        try:
            if format_of(file) != "npz":
                yield _Item(file, stem, pgjax.read(file, parity, dead_ends))
                continue
            games, _ = pgjax.load_batch(file)
        except PgjaxError as error:
            yield _Item(file, stem, error)
            continue
        for index in range(len(games)):
            if not table.has(f"{file}#{index}"):
                yield _Item(f"{file}#{index}", os.path.join(stem, str(index)), games[index])


def _groups(items: Iterator[_Item]) -> Iterator[list[_Item]]:
    length, edges, started = 4, 0, time.perf_counter()
    group: list[_Item] = []
    for item in items:
        group.append(item)
        edges += item.game.num_edges if isinstance(item.game, pgjax.Game) else 0
        if len(group) >= length or edges >= _MOST_GROUP_EDGES:
            yield group
            is_quick = time.perf_counter() - started < _GROUP_SECONDS
            length = min(2 * length, _MOST_IN_GROUP) if is_quick else max(length * 3 // 4, 4)
            group, edges, started = [], 0, time.perf_counter()
    if group:
        yield group


def _solve_group(
    group: list[_Item], options: dict[str, Any], folder: str | None
) -> list[dict[str, Any]]:
    """Solve, write the solutions, and return the rows. A row thus vouches for its solution."""
    games = [item.game for item in group if isinstance(item.game, pgjax.Game)]
    results = pgjax.solve_batch(games, **options, progress=False)
    columns, rows, index = results._columns(), [], 0
    for name, stem, game in group:
        if isinstance(game, PgjaxError):
            notice(f"error: {game}")
            rows.append({"game": name, "status": "failed", "error": str(game)})
            continue
        row = {"game": name} | {key: column[index] for key, column in columns.items()}
        if row["error"]:
            notice(f"{name}: {row['error']}")
        elif folder is not None:
            path = row["solution"] = os.path.join(folder, stem + ".sol")
            if holds_game(path):
                raise FileError(f"cannot write {path}: it holds a game")
            make_folder(os.path.dirname(path))
            pgjax.write_solution(game, results[index], path)
        rows.append(row)
        index += 1
    return rows
