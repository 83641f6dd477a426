"""Turns any input into blocks, maps a kernel over them eagerly or with Dask, and labels the result."""
