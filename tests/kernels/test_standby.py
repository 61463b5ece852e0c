"""The threads on which work with a timeout runs."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from pgjax_kernels.native import standby
from pgjax_kernels.native.standby import OutOfTime, within
from pgjax_kernels.native.threads import bind, own_cores
from tests.conftest import python

on_linux = pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only on Linux")


@pytest.fixture(autouse=True)
def nobody_stands_by(monkeypatch):
    monkeypatch.setattr(standby, "_idle", [])


def test_the_next_call_has_the_same_thread_even_after_an_error():
    first = within(None, threading.current_thread)
    with pytest.raises(ZeroDivisionError):
        within(100, lambda: 1 / 0)
    assert within(100, threading.current_thread) is first is not threading.current_thread()


def test_a_thread_that_is_still_at_work_holds_up_no_other_call():
    is_over = threading.Event()
    with pytest.raises(OutOfTime):
        within(0.001, is_over.wait)
    assert within(100, lambda: within(100, lambda: 7)) == 7
    is_over.set()


def test_threads_end_when_idle_and_no_work_is_lost_meanwhile(monkeypatch):
    monkeypatch.setattr(standby, "_STANDBY_SECONDS", 1e-4)
    with ThreadPoolExecutor(4) as callers:
        threads = set(callers.map(lambda _: within(100, threading.current_thread), range(2000)))
    for thread in threads:
        thread.join(100)
    assert not any(thread.is_alive() for thread in threads)


@on_linux
def test_the_work_has_the_cores_of_its_caller():
    cores = own_cores()
    try:
        for share in cores, {min(cores)}, cores:
            bind(share)
            assert within(100, own_cores) == share
    finally:
        bind(cores)


@on_linux
def test_a_forked_child_starts_a_thread_of_its_own():
    code = """
import os
from pgjax_kernels.native.standby import within
within(20, os.getpid)
if os.fork() == 0:
    print(within(20, os.getpid) == os.getpid(), flush=True)
    os._exit(0)
os.wait()
"""
    assert python(code) == "True\n"


def test_a_program_waits_for_abandoned_work_but_not_for_an_idle_thread():
    code = """
import atexit, time
from pgjax_kernels.native import standby
standby._STANDBY_SECONDS = 10_000
atexit.register(print, "exit")
try:
    standby.within(0.001, lambda: time.sleep(0.3) or print("work"))
except standby.OutOfTime:
    standby.within(None, int)
"""
    assert python(code, timeout=100).split() == ["work", "exit"]
