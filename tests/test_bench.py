import csv
import logging
import sys

import pytest

import pgjax
from bench import contenders, report, study
from pgjax import solve
from tests.conftest import EXAMPLES


@pytest.mark.slow
def test_the_study_writes_its_tables(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    games = [
        "--real",
        EXAMPLES,
        "--generate",
        "two_counters,30",
        "--random",
        1,
        "--max-vertices",
        100,
    ]
    settings = ["--only", "pgjax/zlk/numba", "--timeout", 0.2, "--repeats", 1, "--output", tmp_path]
    monkeypatch.setattr(sys, "argv", ["study", *map(str, games + settings)])
    study.main()
    rows = list(csv.DictReader((tmp_path / "study.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["ok"] * 6 + ["timeout"]
    assert (
        "numpy" in rows[0]["versions"] and "0.4 (1 timeout)" in (tmp_path / "study.md").read_text()
    )
    assert (tmp_path / "cactus.png").stat().st_size > 0


@pytest.mark.parametrize(
    ("script", "status"),
    [
        ("kill -ABRT $$", "crash"),
        ("echo terminated due to timeout; exit 1", "timeout"),
        ('echo "0 0 0;" > "$5"; echo parsing took 1 total solving time: 5.5', "timeout"),
        ('echo "0 1;" > "$5"', "wrong"),
        ('echo "0 0 0;" > "$5"; echo parsing took 1.5 total solving time: 2.5', "ok"),
    ],
)
def test_what_a_peer_does_is_reported_as_that(script, status, tmp_path):
    (peer := tmp_path / "peer").write_text(f"#!/bin/sh\n{script}\n")
    peer.chmod(0o755)
    case = contenders.Case("", "", pgjax.Game([0], [0], [0, 1], [0]), tmp_path / "game.pg")
    row = contenders.measure_oink(peer, "zlk", case, 5)
    assert row["status"] == status
    assert status != "ok" or (row["read"], row["solve"]) == (1.5, 2.5)


def run_out_of_time(game):
    return solve(pgjax.generate("two_counters", 30), "zlk", timeout=0.01)


def swap_the_winners(game):
    solution = solve(game)
    return pgjax.Solution(1 - solution.winner, solution.strategy)


@pytest.mark.parametrize(
    ("fault", "status"), [(run_out_of_time, "ok"), (swap_the_winners, "wrong")]
)
def test_a_call_that_compiled_is_made_again_unless_wrong(fault, status, tmp_path, monkeypatch):
    case = contenders.Case("", "", pgjax.generate("ladder", 3), tmp_path / "game.pg")
    pgjax.write(case.game, case.path)

    def compile_first(game, **options):
        monkeypatch.setattr(pgjax, "solve", solve)
        logging.getLogger("pgjax.compile").debug("tracing")
        return fault(game)

    monkeypatch.setattr(pgjax, "solve", compile_first)
    row = contenders.measure_warm(contenders.Contender("pgjax", "zlk", "numba"), case, 60)
    assert row["status"] == status


def test_ratios_are_geometric_means_against_the_best_peer():
    def rows(**seconds):
        return [
            {"game": game, "solve": s, "status": "ok" if s else "timeout"}
            for game, s in seconds.items()
        ]

    theirs = rows(a=2, b=9, c=1) + rows(a=3, b=8, c=None)
    assert report.ratio(rows(a=1, b=1, c=None), theirs) == (pytest.approx(4), 2, 2, "a")
