"""Array kernels for parity games: arrays in, arrays out. Not a public interface."""
