"""Kernels that turn random numbers into model series. Each takes a `Noise` first, and returns a row a series."""
