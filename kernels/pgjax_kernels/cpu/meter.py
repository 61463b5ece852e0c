"""The meter by which a compiled solver is budgeted, stopped and counted.

Work is about one unit for each vertex or edge looked at. A solver returns between two of
its steps once WORK has reached LIMIT, and carries on when it is called again.
"""

from pgjax_kernels.arena import Integers
from pgjax_kernels.cpu.jit import allocating, inline

WORK, LIMIT, DONE = 0, 1, 2
#: The algorithm's own counts start here, right after DONE.
COUNTS = 3
SLOTS = 6


@allocating
def new_meter(space: Integers) -> Integers:
    """Return the head of the space, so that the space lives as long as the meter."""
    for slot in range(SLOTS):
        space[slot] = 0
    return space[:SLOTS]


@inline
def may_continue(meter: Integers) -> bool:
    return meter[WORK] < meter[LIMIT] and not meter[DONE]
