"""Results as Zarr stores."""
