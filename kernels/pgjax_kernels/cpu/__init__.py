"""The Numba kernels. Importing them does not import Numba; calling them does."""
