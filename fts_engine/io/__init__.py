"""Readers for data files, and the Zarr store for results."""
