"""One Numba work-list program an algorithm: the tuned CPU path."""
