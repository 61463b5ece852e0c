"""Keeping the threads of one job on different cores.

In a virtual machine, Linux can leave threads that wake each other on one core for tens of
milliseconds while others are idle. That is longer than most of our jobs take.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache


def share_cores(threads: int) -> list[set[int]]:
    """Deal out this thread's cores, its present one first. Empty shares mean: do not bind."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_setaffinity") else []
    if not 1 < threads <= len(cores):
        return [set()] * threads
    here = _sched_getcpu()()
    cores.sort(key=lambda core: core < here)
    return [set(cores[first::threads]) for first in range(threads)]


def bind(cores: set[int]) -> None:
    """Keep the calling thread on some cores, if the system lets us."""
    if cores:
        with suppress(OSError):
            os.sched_setaffinity(0, cores)


@contextmanager
def side_by_side(
    threads: int, help_: Callable[[int], None], stop: Callable[[], None]
) -> Iterator[None]:
    """Run `help_(1)`, `help_(2)` and so on beside the block, which ends by `stop` and a wait."""
    shares, started = share_cores(threads), []

    def run(number: int) -> None:
        bind(shares[number])
        help_(number)

    try:
        bind(shares[0])
        for number in range(1, threads):
            thread = threading.Thread(target=run, args=(number,), daemon=True)
            thread.start()
            started.append(thread)
        yield
    finally:
        try:
            stop()
            for thread in started:
                thread.join()
        finally:
            bind(set().union(*shares))


@cache
def _sched_getcpu() -> Callable[[], int]:
    return getattr(ctypes.PyDLL(None), "sched_getcpu", lambda: 0)
