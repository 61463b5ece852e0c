"""One array program an algorithm. Each runs on JAX, CuPy and NumPy."""
