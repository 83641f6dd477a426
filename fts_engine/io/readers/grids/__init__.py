"""Labelled arrays in NetCDF files and Zarr stores."""
