"""Arrays in, arrays out, written once against the array API. Nothing here knows of xarray, Dask or files."""
