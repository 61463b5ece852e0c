"""JAX on a CPU, where a loop over single entries can be one kernel."""
