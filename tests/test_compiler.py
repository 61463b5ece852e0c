"""The bridge to Numba: its cache, and its bounds checking."""

import os

from tests.conftest import python

HELPER = """
from pgjax_kernels.cpu.jit import helper

@helper
def item(array, index):
    return array[index] + {}
"""
KERNEL = """
from helping import item
from pgjax_kernels.cpu.jit import Kernel

@Kernel
def look_up(array, index):
    return item(array, index)
"""
PROGRAM = """
import numpy
from entry import look_up
for index in {}:
    try:
        print(look_up(numpy.arange(3), index))
    except IndexError:
        print("out")
"""


def run(folder, added, indices, **settings):
    (folder / "helping.py").write_text(HELPER.format(added))
    (folder / "entry.py").write_text(KERNEL)
    settings = {"PGJAX_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"} | settings
    return python(PROGRAM.format(indices), cwd=folder, env=os.environ | settings).split()


def test_the_cache_notices_another_file_and_bounds_checking(tmp_path):
    assert run(tmp_path, 10, [2]) == ["12"]
    assert run(tmp_path, 20, [2]) == ["22"]
    assert run(tmp_path, 20, [2, 3, -1], NUMBA_BOUNDSCHECK="1") == ["22", "out", "out"]


def test_a_cache_that_cannot_be_written_is_no_failure(tmp_path):
    assert run(tmp_path, 0, [1], PGJAX_CACHE_DIR=str(tmp_path / "entry.py" / "cache")) == ["1"]
