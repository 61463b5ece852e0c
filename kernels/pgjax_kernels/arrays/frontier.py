"""The loop that spreads a change backwards through a graph until it dies out.

A wide frontier is handled by one step over all edges. A thin one is kept in a queue, and costs
only its own edges, so a deep search is linear in the graph and not in depth times edges.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from pgjax_kernels.arrays.backends import Array, Backend, repeatable
from pgjax_kernels.arrays.graph import Graph

#: The work that a step counts for besides its edges: launching it takes about this long.
STEP_COST = 4000

#: state -> state, bool[n] of what changed
WideStep = partial[tuple[Any, Array]]
#: the size of a piece, state, queue -> state, queue, its load
ThinStep = Callable[[int, Any, Array], tuple[Any, Array, Array]]


class Propagated(NamedTuple):
    state: Any
    fuel: Array  # what is left
    is_settled: Array


class Spread(NamedTuple):
    state: Any
    frontier: Array  # a mask in wide steps and a queue of the edges into it in thin ones
    load: Array  # int64: the edges into the frontier; 0 when nothing is left to do
    fuel: Array  # int64: the work that may still be done


def widest_thin(ops: Backend, graph: Graph) -> int:
    """Return the greatest load that a thin step handles sooner than a wide one."""
    edges = len(graph.predecessors)
    return edges // ops.thin_edge_cost + ops.edges_in_a_launch if edges else 0


def propagate(
    ops: Backend,
    graph: Graph,
    wide: WideStep,
    go_thin: Callable[[Spread], Spread],
    state: Any,
    fuel: Array,
) -> Propagated:
    """Step until nothing changes or the fuel is out.

    `go_thin` takes thin steps, such as by `take_thin_steps`, and returns the load that is left.
    The first step is wide, so a later call can resume from the state alone.
    """
    widest = widest_thin(ops, graph)

    def round_(spread: Spread) -> Spread:
        spread = _go_wide(ops, graph, wide, widest, spread)
        return ops.when(_has_load(0, widest, spread), go_thin, spread) if widest else spread

    spread = Spread(state, graph.is_real, ops.scalar(widest + 1), fuel)
    spread = ops.while_loop(partial(_has_load, 0, None), round_, spread)
    return Propagated(spread.state, spread.fuel, spread.load == 0)


def _has_load(above: int, up_to: int | None, spread: Spread) -> Array:
    has_load = (spread.load > above) & (spread.fuel > 0)
    return has_load if up_to is None else has_load & (spread.load <= up_to)


def _go_wide(ops: Backend, graph: Graph, wide: WideStep, widest: int, spread: Spread) -> Spread:
    cost = ops.steps_per_test * (graph.size + STEP_COST)

    def step(spread: Spread) -> Spread:
        indptr = graph.predecessor_indptr if widest else None
        state, changed, load = _wide_steps(ops, wide, indptr, spread.state)
        return Spread(state, changed, ops.scalar(load), spread.fuel - cost)

    return (
        ops.while_loop(partial(_has_load, widest, None), step, spread) if widest else step(spread)
    )


@repeatable
def _wide_steps(
    ops: Backend, wide: WideStep, indptr: Array, state: Any
) -> tuple[Any, Array, Array]:
    """Return the state, what changed last, and its load by the predecessors' `indptr`.

    Without those lists, the load only tells whether anything changed.
    """
    for _ in range(ops.steps_per_test):
        state, changed = wide(state)
    if indptr is None:
        return state, changed, ops.reduce_all("max", changed)
    edges = ops.xp.where(changed, indptr[1:] - indptr[:-1], 0)
    return state, changed, edges.sum(dtype=ops.xp.int32)


def take_thin_steps(ops: Backend, graph: Graph, thin: ThinStep, spread: Spread) -> Spread:
    """Step until the frontier is empty or wide, or the fuel is out."""
    widest = widest_thin(ops, graph)
    piece_size = ops.piece_size(widest)

    def step(spread: Spread) -> Spread:
        cost = ops.thin_edge_cost * (piece_size if ops.pads else spread.load) + STEP_COST
        return Spread(*thin(piece_size, spread.state, spread.frontier), spread.fuel - cost)

    queue = ops.new_queue(graph.predecessor_indptr, spread.frontier, widest)
    thinned = ops.while_loop(partial(_has_load, 0, widest), step, spread._replace(frontier=queue))
    return thinned._replace(frontier=spread.frontier)
