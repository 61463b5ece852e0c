"""A scalable model-checking game with three priorities: fairness in a tandem of two queues.

Jobs arrive in the first queue, move to the second and leave from there; the server between the
two can fail and be repaired. A state is (first, second, is_up). The question, asked of every
reachable state, is "does every run on which jobs are passed on infinitely often also deliver
infinitely often, and can the system always be drained?":

    nu W. [all] W  and  Fair  and  Drains
    Fair   = nu X. mu Y. nu Z. [deliver] X and [pass] Y and [other] Z
    Drains = mu D. empty or <not arrive> D

A vertex is a state and one of the three subformulas. Even wins where it holds.
"""

import numpy as np

from pgjax.checks import whole_number
from pgjax.game import Game
from pgjax.generators.sizes import require_room
from pgjax.storage import max_parity_games
from pgjax_kernels.arena import EVEN, ODD, Integers
from pgjax_kernels.cpu.jit import Kernel, inline

# The vertices of a state. The three forms of Fair differ in the step that led to them.
_ALWAYS, _DELIVERED, _PASSED, _OTHER, _DRAINS = range(5)
_PARTS = 5
_PRIORITY, _OWNER = (0, 2, 1, 0, 1), (ODD, ODD, ODD, ODD, EVEN)


def queues(capacity: int) -> Game:
    """Model checking of two queues in tandem: 10 x (capacity + 1)^2 vertices, three priorities."""
    states = 2 * (whole_number("capacity", capacity, 1) + 1) ** 2
    require_room(_PARTS * states, 18 * states)
    priority, owner = np.tile(np.array(_PRIORITY), states), np.tile(np.uint8(_OWNER), states)
    indptr, successors = np.zeros(_PARTS * states + 1, np.int32), np.empty(21 * states, np.int32)
    edges = _connect.sized(100 * states)(int(capacity), indptr, successors)
    priority[_DRAINS : 2 * _PARTS : _PARTS] = 0  # The two empty states satisfy Drains.
    offsets = np.array([0, len(owner)])
    return Game._of(max_parity_games(priority, owner, indptr, successors[:edges], offsets))


@Kernel
def _connect(capacity: int, indptr: Integers, successors: Integers) -> int:
    end, row = 0, 2 * (capacity + 1)
    for vertex in range(len(indptr) - 1):
        state, part = divmod(vertex, _PARTS)
        first, second, is_up = state // row, state % row // 2, state % 2 == 0
        is_fair = _DELIVERED <= part <= _OTHER
        if part == _ALWAYS:
            end = _add(successors, end, state, _OTHER)
            end = _add(successors, end, state, _DRAINS)
        if part == _DRAINS and first + second == 0:
            end = _add(successors, end, state, _DRAINS)
        else:
            if second > 0:
                end = _add(successors, end, state - 2, _DELIVERED if is_fair else part)
            if is_up and first > 0 and second < capacity:
                end = _add(successors, end, state - row + 2, _PASSED if is_fair else part)
            if first < capacity and part != _DRAINS:
                end = _add(successors, end, state + row, _OTHER if is_fair else part)
            end = _add(successors, end, state ^ 1, _OTHER if is_fair else part)  # Fail or repair.
        indptr[vertex + 1] = end
    return end


@inline
def _add(successors: Integers, end: int, state: int, part: int) -> int:
    successors[end] = _PARTS * state + part
    return end + 1
