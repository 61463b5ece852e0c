"""A parity-game solver for CPU cores and GPUs. The names in `__all__` are its whole interface."""

from pgjax.errors import *
from pgjax.formats import read, read_solution, write, write_solution
from pgjax.game import Game
from pgjax.pipeline import solve
from pgjax.solution import Solution
from pgjax.verify import verify
from pgjax_kernels.arena import UNDECIDED

__version__ = "0.1.0"
