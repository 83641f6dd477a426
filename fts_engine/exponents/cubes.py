"""Checks that an argument is the kind of result that a function needs."""

from typing import Any

import xarray as xr

from fts_engine.engine.arguments import check_holds


def check_cube(cube: Any) -> xr.Dataset:
    return check_holds(cube, "F", "s", "fts.mfdfa or another fluctuation method")


def batch_dims(result: xr.Dataset | xr.DataArray) -> list[Any]:
    """The dimensions that tell series apart."""
    return [dim for dim in result.dims if dim not in ("q", "s", "order", "range")]
