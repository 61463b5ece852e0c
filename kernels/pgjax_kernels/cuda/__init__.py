"""The CUDA C++ that the CuPy backend loads: its text, its options and its kernels.

The kernels use only global memory, thread indices and atomics, so the tests can run the same
sources faithfully on a host.
"""

from importlib.resources import files

OPTIONS = ("--std=c++17",)
C_TYPES = {"int32": "int", "int64": "long long"}
_REDUCTIONS = [f"{c}, {kind}" for c in C_TYPES.values() for kind in ("Add", "Min", "Max")]

#: By source file, the kernels and template instances to compile.
KERNELS = {
    "reductions": [
        f"{name}<{each}>" for name in ("scatter", "reduce_rows") for each in _REDUCTIONS
    ],
    "attractor": ["close_edges", "stamp_joined"],
    "list_ranking": ["link_children", "close_tour", "sum_sublists"],
    "switching": ["best_successors", "is_greater"],
    "lifting": ["lift<Small>", "lift<Ordered>"],
}


def source_of(name: str) -> str:
    folder = files(__name__)
    return "\n".join((folder / file).read_text("utf-8") for file in ("common.cuh", f"{name}.cu"))
