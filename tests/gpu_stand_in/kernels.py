"""`cupy.RawModule` on the host: g++ builds the real sources, and each launch is checked."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from tests.gpu_stand_in.arrays import Device, ndarray

_HEADER = Path(__file__).with_name("host_cuda.h")
_FLAGS = ["-O1", "-shared", "-fPIC", "-pthread", "-Wall", "-Werror", "-Wno-unused"]
_TRAP_UNDEFINED = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
_FENCE, _FENCE_BYTE = 256, 0x6D


class Launches:
    #: Host threads for each launch. With one, the grid's threads still run in shuffled order.
    workers = 1
    names = set()  # noqa: RUF012


@cache
def _build(code, options, names):
    entries = "".join(
        f'extern "C" const char* signature_{number}() {{ return signature(&{name}); }}\n'
        f'extern "C" void launch_{number}(unsigned blocks, unsigned size, int workers, '
        f"const long long* arguments) {{ launch(&{name}, blocks, size, workers, arguments); }}\n"
        for number, name in enumerate(names)
    )
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "kernels.so")
        command = ["g++", *options, *_FLAGS, *_TRAP_UNDEFINED, "-include", _HEADER, "-xc++", "-"]
        subprocess.run([*command, "-o", library], input=code + entries, text=True, check=True)
        return ctypes.CDLL(str(library))


class RawModule:
    def __init__(self, *, code, options, name_expressions):
        if not isinstance(code, str) or not isinstance(options, tuple):
            raise TypeError("code must be a string, and options a tuple")
        self._recipe = code, options, tuple(name_expressions)

    def get_function(self, name):
        library, number = _build(*self._recipe), self._recipe[2].index(name)
        signature = library[f"signature_{number}"]
        signature.restype = ctypes.c_char_p
        return _Kernel(name, signature().decode().split(), library[f"launch_{number}"])


class _Kernel:
    def __init__(self, name, parameters, entry):
        self._name, self._parameters, self._entry = name, parameters, entry

    def __call__(self, grid, block, args):
        if not all(type(each) is tuple for each in (grid, block, args)):
            raise TypeError("the grid, the block and the arguments must be tuples")
        (blocks,), (size,) = grid, block
        if not (0 < blocks < 2**31 and 0 < size <= 1024):
            raise RuntimeError("CUDA_ERROR_INVALID_VALUE: an empty or oversized launch")
        if len(args) != len(self._parameters):
            raise TypeError(
                f"{self._name} takes {len(self._parameters)} arguments, not {len(args)}"
            )
        for argument, parameter in zip(args, self._parameters, strict=True):
            self._check(argument, parameter)
        Device.require_current()
        Launches.names.add(self._name)
        # CUDA checks no bounds, so each array runs between two zones that must stay untouched.
        fenced = {id(each): _fence(each.host) for each in args if isinstance(each, ndarray)}
        words = [fenced[id(a)].ctypes.data + _FENCE if id(a) in fenced else int(a) for a in args]
        self._entry(blocks, size, Launches.workers, (ctypes.c_longlong * len(args))(*words))
        for argument, parameter in zip(args, self._parameters, strict=True):
            if parameter.endswith("w"):
                memory = fenced[id(argument)]
                if {*memory[:_FENCE].tobytes(), *memory[-_FENCE:].tobytes()} != {_FENCE_BYTE}:
                    raise IndexError(f"{self._name} wrote outside an array")
                argument.host.reshape(-1).view(np.uint8)[:] = memory[_FENCE:-_FENCE]

    def _check(self, argument, parameter):
        """CuPy passes what it is given unchecked, and a mismatch reads garbage. Here it fails."""
        dtype, is_pointer, _ = parameter.partition("*")
        kind = ndarray if is_pointer else np.generic
        if not isinstance(argument, kind) or argument.dtype != dtype:
            found = f"{type(argument).__name__} of {getattr(argument, 'dtype', 'Python')}"
            raise TypeError(f"{self._name} takes {parameter}, not {found}")
        if is_pointer and not argument.host.flags.c_contiguous:
            raise TypeError(f"{self._name} would misread an array that is not contiguous")


def _fence(array):
    """A stray read gets a huge number, which as an index will hardly go unnoticed."""
    memory = np.full(array.nbytes + 2 * _FENCE, _FENCE_BYTE, np.uint8)
    memory[_FENCE:-_FENCE] = array.reshape(-1).view(np.uint8)
    return memory
