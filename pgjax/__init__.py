"""A parity-game solver for CPU cores and GPUs. The names in `__all__` are its whole interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pgjax.errors import (
    DeviceError,
    FileError,
    FormatError,
    FormatWarning,
    InvalidGame,
    InvalidOption,
    InvalidSolution,
    OutOfMemory,
    PgjaxError,
    Timeout,
)
from pgjax.formats import read, read_solution, write, write_solution
from pgjax.game import Game
from pgjax.pipeline import solve
from pgjax.solution import Solution
from pgjax.verify import verify
from pgjax_kernels.arena import UNDECIDED

if TYPE_CHECKING:
    from pgjax.batch import GameBatch, SolutionBatch
    from pgjax.batching import solve_batch
    from pgjax.drawing import draw
    from pgjax.formats.npz import load_batch, save_batch
    from pgjax.generators import generate, generate_batch, random_games

__version__ = "0.1.0"
__all__ = [
    "UNDECIDED",
    "DeviceError",
    "FileError",
    "FormatError",
    "FormatWarning",
    "Game",
    "GameBatch",
    "InvalidGame",
    "InvalidOption",
    "InvalidSolution",
    "OutOfMemory",
    "PgjaxError",
    "Solution",
    "SolutionBatch",
    "Timeout",
    "draw",
    "generate",
    "generate_batch",
    "load_batch",
    "random_games",
    "read",
    "read_solution",
    "save_batch",
    "solve",
    "solve_batch",
    "verify",
    "write",
    "write_solution",
]

#: What solving one file does not need is loaded on first use.
_LAZY = {
    "batch": ("GameBatch", "SolutionBatch"),
    "batching": ("solve_batch",),
    "drawing": ("draw",),
    "formats.npz": ("load_batch", "save_batch"),
    "generators": ("generate", "generate_batch", "random_games"),
}


def __getattr__(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
