"""The meter by which a compiled solver is budgeted, stopped and counted.

Work is about one unit for each vertex or edge looked at. A solver returns between two of
its steps once WORK has reached LIMIT, and carries on when it is called again.
"""

import numpy as np

from pgjax_kernels.arena import Integers
from pgjax_kernels.cpu.jit import allocating, inline

WORK, LIMIT, DONE = 0, 1, 2
#: The algorithm's own counts start here.
COUNTS = 3
SLOTS = 6


@allocating
def new_meter() -> Integers:
    return np.zeros(SLOTS, np.int64)


@inline
def may_continue(meter: Integers) -> bool:
    return meter[WORK] < meter[LIMIT] and not meter[DONE]
