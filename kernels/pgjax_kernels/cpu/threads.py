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
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")

_this_thread = threading.local()


class Share(NamedTuple):
    own: set[int]  # empty for no binding
    whole: set[int]  # the cores that the user's thread had


def share_cores(threads: int) -> list[Share]:
    """Deal out this thread's cores, its present one first."""
    cores = _cores()
    whole = getattr(_this_thread, "whole", cores)
    if not 1 < threads <= len(cores):
        return [Share(set(), whole)] * threads
    here = _sched_getcpu()()
    in_order = sorted(cores, key=lambda core: (core < here, core))
    return [Share(set(in_order[first::threads]), whole) for first in range(threads)]


def bind(share: Share) -> None:
    """Keep the calling thread on its share."""
    _this_thread.whole = share.whole
    _set_cores(share.own)


@contextmanager
def unbound() -> Iterator[None]:
    """Enter this to import a library: Numba and BLAS size their thread pools as they load."""
    whole: set[int] = getattr(_this_thread, "whole", set())
    own = whole and _cores()
    try:
        _set_cores(whole)
        yield
    finally:
        _set_cores(own)


@contextmanager
def side_by_side(
    threads: int, help_: Callable[[int], None], stop: Callable[[], None]
) -> Iterator[None]:
    """Run `help_(1)`, `help_(2)` and so on beside the block, which ends by `stop` and a wait."""
    shares, started, was_bound = share_cores(threads), [], hasattr(_this_thread, "whole")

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
        _set_cores({core for share in shares for core in share.own})
        if not was_bound:
            vars(_this_thread).clear()
        stop()
        for thread in started:
            thread.join()


def map_side_by_side(
    work: Callable[[int], Result],
    count: int,
    is_shared: bool,
    abandon: Callable[[], None] = lambda: None,
) -> list[Result]:
    """Return `work(0)`, `work(1)` and so on, each from a thread of its own if `is_shared`.

    After an error or an interrupt on this thread, `abandon` should make the others end.
    """
    if not is_shared:
        return [work(number) for number in range(count)]
    from concurrent.futures import Future

    futures: list[Future[Result]] = [Future() for _ in range(1, count)]

    def help_(number: int) -> None:
        try:
            futures[number - 1].set_result(work(number))
        except BaseException as error:
            futures[number - 1].set_exception(error)

    with side_by_side(count, help_, abandon):
        return [work(0), *(future.result() for future in futures)]


def _cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_setaffinity") else set()


def _set_cores(cores: set[int]) -> None:
    if cores:
        with suppress(OSError):  # A sandbox may forbid it.
            os.sched_setaffinity(0, cores)


@cache
def _sched_getcpu() -> Callable[[], int]:
    return getattr(ctypes.PyDLL(None), "sched_getcpu", lambda: 0)
