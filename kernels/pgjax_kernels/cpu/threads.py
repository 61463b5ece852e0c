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
from typing import TypeVar

Result = TypeVar("Result")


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


def map_side_by_side(work: Callable[[int], Result], count: int, is_shared: bool) -> list[Result]:
    """Return `work(0)`, `work(1)` and so on, each from a thread of its own if `is_shared`."""
    if not is_shared:
        return [work(number) for number in range(count)]
    results: dict[int, Result] = {}
    errors: list[Exception] = []

    def help_(number: int) -> None:
        try:
            results[number] = work(number)
        except Exception as error:
            errors.append(error)

    with side_by_side(count, help_, lambda: None):
        results[0] = work(0)
    if errors:
        raise errors[0]
    return [results[number] for number in range(count)]


@cache
def _sched_getcpu() -> Callable[[], int]:
    return getattr(ctypes.PyDLL(None), "sched_getcpu", lambda: 0)
