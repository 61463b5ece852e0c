"""Benchmarks of pgjax beside its peers. See docs/benchmarks.md."""
