"""Waiting for work that cannot be stopped: it runs on another thread, while the caller waits.

Starting a thread takes longer than solving a small game. So one that has done such work stands by
for more, for a few seconds.
"""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import TypeVar

from pgjax_kernels.native.threads import Errand, bind, own_cores, start_thread, wait_for

Result = TypeVar("Result")

_STANDBY_SECONDS = 5.0


class OutOfTime(Exception):
    """The work that `within` waited for is still going on."""


def within(seconds: float | None, work: Callable[[], Result]) -> Result:
    """Do `work` on another thread, so that the wait for it can end or be interrupted."""
    task = _Task()
    try:
        errand = Errand(work, task.start)
        try:
            if not errand.wait(seconds):
                raise OutOfTime
            return errand.collect()
        finally:
            errand.abandon()
    finally:
        # The thread is a daemon, but the interpreter must not end while it is in an array library.
        if task.is_alive():
            with suppress(MemoryError):
                start_thread(partial(wait_for, task), is_daemon=False)


class _Task:
    """One piece of work for a thread that stands by. It can be waited for as a thread can."""

    def __init__(self) -> None:
        self._work: list[Callable[[], None]] = []
        self._cores, self._ending = own_cores(), _taken_lock()
        self._has_begun = self._has_ended = False

    def start(self, work: Callable[[], None]) -> "_Task":
        self._work.append(work)
        try:
            worker = _idle.pop()
        except IndexError:
            worker = _Worker()
        worker.give(self)
        self._has_begun = True  # Only now, or after Ctrl-C the exit might wait for it for ever.
        return self

    def run(self) -> None:
        if own_cores() != self._cores:  # A new thread would have the cores of the caller.
            bind(self._cores)
        self._work.pop()()

    def end(self) -> None:
        self._has_ended = True
        self._ending.release()

    def is_alive(self) -> bool:
        return self._has_begun and not self._has_ended

    def join(self, seconds: float) -> None:
        self._ending.acquire(timeout=seconds)


class _Worker:
    """A thread that stands by. Whoever takes it off `_idle` decides what it does next."""

    def __init__(self) -> None:
        _forget_workers_after_a_fork()
        self._tasks: list[_Task] = []
        self._has_task = _taken_lock()
        start_thread(self._serve)

    def give(self, task: _Task) -> None:
        self._tasks.append(task)
        self._has_task.release()

    def _serve(self) -> None:
        while self._await_task():
            task = self._tasks.pop()
            task.run()
            _idle.append(self)  # Before the caller goes on, so that its next call finds it.
            task.end()

    def _await_task(self) -> bool:
        while not self._has_task.acquire(timeout=_STANDBY_SECONDS):
            with suppress(ValueError):  # Then it has just been taken.
                _idle.remove(self)
                return False
        return True


_idle: list[_Worker] = []


@cache
def _forget_workers_after_a_fork() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_idle.clear)


def _taken_lock() -> threading.Lock:
    lock = threading.Lock()
    lock.acquire()
    return lock
