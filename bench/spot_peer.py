"""Spot as a solver: `python -m bench.spot_peer GAME SOLUTION` prints its two times."""

import sys
import time
from typing import Any

import numpy as np

import pgjax

#: Spot has this many acceptance sets, one for each priority from 0.
PRIORITIES = 32


def automaton_of(game: pgjax.Game) -> Any:
    """Return a max-parity game as Spot wants it: its player 1 is Odd."""
    import spot

    automaton = spot.make_twa_graph(spot.make_bdd_dict())
    sets = int(game.priority.max()) + 1
    automaton.set_acceptance(sets, spot.acc_code(f"parity max odd {sets}"))
    automaton.new_states(game.num_vertices)
    sources = np.repeat(np.arange(game.num_vertices), np.diff(game.indptr))
    edges = zip(
        sources.tolist(), game.successors.tolist(), game.priority[sources].tolist(), strict=True
    )
    for source, target, priority in edges:
        automaton.new_edge(source, target, spot.buddy.bddtrue, [priority])
    spot.set_state_players(automaton, [bool(owner) for owner in game.owner])
    return automaton


def solve(game: pgjax.Game) -> tuple[pgjax.Solution, float]:
    """Return Spot's solution of every vertex, and the seconds that solving took."""
    import spot

    automaton = automaton_of(game)
    started = time.perf_counter()
    spot.solve_parity_game(automaton, True)
    seconds = time.perf_counter() - started
    winner = np.array(spot.get_state_winners(automaton), np.uint8)
    edge = np.array(spot.get_strategy(automaton), np.int64) - 1  # Edges are numbered from 1.
    has_move = (winner == game.owner) & (edge >= 0)
    return pgjax.Solution(winner, np.where(has_move, game.successors[edge * has_move], -1)), seconds


def main(game_path: str, solution_path: str) -> None:
    import spot

    started = time.perf_counter()
    spot.automaton(game_path)
    reading = time.perf_counter() - started
    game = pgjax.read(game_path)
    solution, solving = solve(game)
    pgjax.write_solution(game, solution, solution_path)
    print(reading, solving)


if __name__ == "__main__":
    main(*sys.argv[1:])
