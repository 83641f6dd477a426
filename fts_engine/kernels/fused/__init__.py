"""Compiled CPU twins of the hot kernels."""
