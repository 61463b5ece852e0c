"""Changes of priority that keep the winner of every cycle (Friedmann and Lange, ATVA 2009)."""

import numpy as np

from pgjax_kernels.arena import Arena, row_numbers
from pgjax_kernels.cpu.priorities import renumber


def compress(arena: Arena) -> Arena:
    """Use as few priorities as possible."""
    return arena._replace(priority=renumber(arena.priority, arena.offsets, merge=True))


def inflate(arena: Arena) -> Arena:
    """Give every vertex of a game a priority of its own."""
    game = row_numbers(arena.offsets)
    rank = np.empty(arena.vertices, np.int64)
    rank[np.lexsort((arena.priority, game))] = np.arange(arena.vertices)
    distinct = 2 * (rank - arena.offsets[game]) + (arena.priority & 1)
    return arena._replace(priority=renumber(distinct, arena.offsets))
