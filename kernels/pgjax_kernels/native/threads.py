"""Starting the threads of a job, waiting for them, and keeping them on different cores.

In a virtual machine, Linux can leave threads that wake each other on one core for tens of
milliseconds while others are idle. That is longer than most of our jobs take.
"""

import ctypes
import math
import os
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any, Generic, Protocol, TypeVar

from pgjax_kernels.native.cgroups import cpu_quota

Result = TypeVar("Result")

#: Windows does not let Ctrl-C end a wait for a thread, so no single wait is longer than this.
_LONGEST_WAIT = 0.1


def usable_cores() -> int:
    return int(min(len(own_cores()) or os.cpu_count() or 1, cpu_quota()))


def share_cores(threads: int) -> list[set[int]]:
    """Deal out this thread's cores, its present one first. An empty share binds nothing."""
    cores = own_cores()
    if not 1 < threads <= len(cores):
        return [set()] * threads
    here = _sched_getcpu()()
    in_order = sorted(cores, key=lambda core: (core < here, core))
    return [set(in_order[first::threads]) for first in range(threads)]


def bind(cores: set[int]) -> None:
    """Keep the calling thread on these cores."""
    if cores:
        with suppress(OSError):  # A sandbox may forbid it.
            os.sched_setaffinity(0, cores)


class Joinable(Protocol):
    """A thread, or what stands for one."""

    def is_alive(self) -> bool: ...

    def join(self, seconds: float, /) -> None: ...


def start_thread(work: Callable[[], object], is_daemon: bool = True) -> threading.Thread:
    thread = threading.Thread(target=work, daemon=is_daemon)
    try:
        thread.start()
    except RuntimeError as error:  # There is no room for its stack.
        raise MemoryError(str(error)) from error
    return thread


class Errand(Generic[Result]):
    """Work on a thread of its own, whose result may be collected or abandoned.

    An error holds the thread's frames, so those refer to where it is kept only weakly. A cycle
    would keep all the work's arrays alive.
    """

    def __init__(
        self,
        work: Callable[[], Result],
        start: Callable[[Callable[[], None]], Joinable] = start_thread,
    ) -> None:
        self._endings: deque[Any] = deque()
        run = partial(_run_errand, work, weakref.ref(self._endings))
        self._thread = start(run)

    def wait(self, seconds: float | None = None) -> bool:
        """Tell whether the work ends within that time."""
        return wait_for(self._thread, seconds)

    def collect(self) -> Result:
        """Return the result of work that has ended, or raise its error."""
        if isinstance(self._endings[0], BaseException):
            raise self._endings.pop()
        return self._endings.pop()

    def abandon(self) -> None:
        """Drop the result or the error, now or when it comes."""
        self._endings = deque()


def _run_errand(work: Callable[[], Any], endings: Callable[[], deque[Any] | None]) -> None:
    try:
        _hand_over(work(), endings())
    except BaseException as error:
        _hand_over(error, endings())


def _hand_over(ending: Any, endings: deque[Any] | None) -> None:
    if endings is not None:
        endings.append(ending)


def wait_for(thread: Joinable, seconds: float | None = None) -> bool:
    """Tell whether a thread ends within that time. Ctrl-C ends the wait, on Windows too."""
    end = math.inf if seconds is None else time.perf_counter() + seconds
    while thread.is_alive() and (left := end - time.perf_counter()) > 0:
        thread.join(min(left, _LONGEST_WAIT))
    return not thread.is_alive()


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
            started.append(start_thread(partial(run, number)))
        yield
    finally:
        bind(set().union(*shares))
        stop()
        for thread in started:
            wait_for(thread)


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
    shares = share_cores(count)

    def bound(number: int) -> Result:
        bind(shares[number])
        return work(number)

    errands: list[Errand[Result]] = []
    try:
        bind(shares[0])
        errands += (Errand(partial(bound, number)) for number in range(1, count))
        results = [work(0)]
        for errand in errands:
            errand.wait()
            results.append(errand.collect())
        return results
    finally:
        bind(set().union(*shares))
        for errand in errands:
            errand.abandon()
        abandon()
        for errand in errands:
            errand.wait()


def own_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_setaffinity") else set()


@cache
def _sched_getcpu() -> Callable[[], int]:
    return getattr(ctypes.PyDLL(None), "sched_getcpu", lambda: 0)
