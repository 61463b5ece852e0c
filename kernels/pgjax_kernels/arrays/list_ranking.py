"""Parallel list ranking: the sum of the weights from each element to the end of its list.

`successor` is int32[k] with END after a last element, and `weight` is int64[k, words]. Both
methods return the sums, and a mask of the elements that reach an end and not a cycle.
"""

from functools import partial
from typing import NamedTuple

from pgjax_kernels.arrays.backends import Array, Backend, repeatable, replaceable

END = -1
#: Every element whose index is a multiple of this starts a sublist. Odd, so that an Euler tour
#: is split on the way up as well as on the way down.
SPLITTER_STRIDE = 15


class Sublists(NamedTuple):
    following: Array  # int32[sublists]: the next sublist, or END
    total: Array  # int64[sublists, words]
    sublist: Array  # int32[k]: which one holds each element, or END if none does
    before: Array  # int64[k, words]: the sum of its sublist up to, and without, each element


class _Jumps(NamedTuple):
    successor: Array
    total: Array
    going: Array  # int32: the elements that have not reached an end
    were_going: Array  # the same before the last jump


def rank_by_jumping(ops: Backend, successor: Array, weight: Array) -> tuple[Array, Array]:
    """Wyllie's pointer jumping: O(k log depth). Elements may share a successor."""

    def brings_more(jumps: _Jumps) -> Array:
        """A jump that brings nobody to an end shows that only the cycles are left."""
        return (jumps.going < jumps.were_going) & (jumps.going > 0)

    going = (successor != END).sum(dtype=ops.xp.int32)
    jumps = _Jumps(successor, weight, going, going + 1)
    if ops.steps_per_test > 1:  # Asking whether any goes on would cost more than trying.
        jumps = _jump(ops, jumps)
    jumps = ops.while_loop(brings_more, partial(_jump, ops), jumps)
    return jumps.total, jumps.successor == END


@repeatable
def _jump(ops: Backend, jumps: _Jumps) -> _Jumps:
    xp, (successor, total, going, _) = ops.xp, jumps
    for step in range(ops.jumps_per_test):
        if step > 0:
            successor, total = ops.keep(successor), ops.keep(total)
            going = (successor != END).sum(dtype=xp.int32)
        is_going, ahead = successor != END, xp.maximum(successor, 0)
        total = total + xp.where(is_going[:, None], ops.take(total, ahead), 0)
        successor = xp.where(is_going, ops.take(successor, ahead), END)
    return _Jumps(successor, total, (successor != END).sum(dtype=xp.int32), going)


def rank_by_sublists(ops: Backend, successor: Array, weight: Array) -> tuple[Array, Array]:
    """Sum sublists, rank the short list of their totals, and broadcast: O(k) work.

    The elements must form one list that starts at element 0, and any number of cycles.
    """
    parts = sum_sublists(ops, successor, weight)
    from_start, ends = rank_by_jumping(ops, parts.following, parts.total)
    sublist = ops.xp.maximum(parts.sublist, 0)
    reaches_end = (parts.sublist != END) & ops.take(ends, sublist)
    return ops.take(from_start, sublist) - parts.before, reaches_end


@replaceable
def sum_sublists(ops: Backend, successor: Array, weight: Array) -> Sublists:
    """Walk from every splitter to the next, all in step."""
    xp = ops.xp
    splitters = xp.arange(0, len(successor), SPLITTER_STRIDE, dtype=xp.int32)
    number = xp.arange(len(splitters), dtype=xp.int32)

    def walk(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        is_walking, place, total, sublist, before = carry
        here = xp.maximum(place, 0)
        sublist = ops.assign(sublist, here, number, is_walking)
        before = ops.assign(before, here, total, is_walking)
        total = total + xp.where(is_walking[:, None], ops.take(weight, here), 0)
        place = xp.where(is_walking, ops.take(successor, here), place)
        return (place != END) & (place % SPLITTER_STRIDE != 0), place, total, sublist, before

    start: tuple[Array, ...] = (
        splitters >= 0,
        splitters,
        xp.zeros((len(splitters), weight.shape[1]), xp.int64),
        xp.full(len(successor), END, xp.int32),
        xp.zeros(weight.shape, xp.int64),
    )
    _, place, total, sublist, before = ops.while_loop(lambda carry: carry[0].any(), walk, start)
    return Sublists(xp.where(place == END, END, place // SPLITTER_STRIDE), total, sublist, before)
