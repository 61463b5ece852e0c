"""The public games and dialects, where a folder `shared` with them lies beside the project."""

import csv
import hashlib
import re
import warnings

import pytest

import pgjax
from tests.conftest import SHARED, needs_shared

pytestmark = needs_shared
REAL = ("verification", "synthesis", "small", "min-parity")


def table(folder):
    path = SHARED / folder / "expected.tsv"
    return (
        list(csv.DictReader(path.read_text().splitlines(), delimiter="\t")) if path.exists() else []
    )


def check(solver, backend, folders, most_vertices=10**9):
    rows = [row for row in table("games") if row["file"].startswith(folders)]
    assert rows
    for row in (row for row in rows if int(row["vertices"]) <= most_vertices):
        game = pgjax.read(SHARED / "games" / row["file"], row["parity"])
        winner = pgjax.solve(game, solver, backend=backend, verify=True).winner
        digest = hashlib.sha256((winner + ord("0")).tobytes()).hexdigest()[:16]
        assert digest == row["winners_sha256"], row["file"]


def test_auto_solves_all():
    check("auto", "auto", (*REAL, "crafted"))


@pytest.mark.parametrize("solver", ["zlk", "zlkq", "psi", "ssi", "spm", "sspm", "rrdp", "tl"])
@pytest.mark.slow
def test_compiled(solver):
    check(solver, "numba", REAL, most_vertices=10**9 if solver == "zlk" else 50_000)


@pytest.mark.parametrize("solver", ["zlk", "psi", "spm"])
@pytest.mark.slow
def test_jax(solver):
    check(solver, "jax", REAL, most_vertices=500)  # Each larger size would be compiled for.


@pytest.mark.parametrize(
    ("solver", "backend"), [("qpt", "numba"), ("qpt", "jax"), ("sspm", "jax"), ("ssi", "jax")]
)
@pytest.mark.slow
def test_on_the_small_games(solver, backend):
    check(solver, backend, "small")


def test_each_promotion_policy_has_its_family():
    def promotions(family):
        game = pgjax.read(SHARED / "games" / "crafted" / f"counter_{family}.pg")
        return {name: pgjax.solve(game, name).stats["promotions"] for name in ("ppp", "rr", "dp")}

    against_delays, against_recovery = promotions("dp"), promotions("rr")
    assert 10 * against_delays["rr"] < against_delays["dp"] < against_delays["ppp"]
    assert 4 * against_recovery["dp"] < against_recovery["rr"]


def test_psi_solves_the_counters():
    check("psi", "numba", "crafted/two_counters_20")


@pytest.mark.parametrize("row", table("dialects"), ids=lambda row: row["file"])
def test_dialects(read_text, row):
    text = (SHARED / "dialects" / row["file"]).read_bytes()
    if row["outcome"] == "error":
        lines = re.match(r"lines? \d+( and \d+)?", row["detail"])
        with pytest.raises(pgjax.FormatError, match=lines[0] if lines else "game.pg"):
            read_text(text)
        return
    with warnings.catch_warnings(record=True, action="always") as caught:
        game = read_text(text)
    assert len(caught) == (row["outcome"] == "warn")
    assert pgjax.solve(game).winner.tolist() == [0, 0, 1, 1, 1, 0]
