"""Checks that an argument is the kind of result that a function needs."""

from typing import Any

import xarray as xr


def check_holds(result: Any, variable: str, dim: str, source: str) -> xr.Dataset:
    """`result`, if it is a Dataset with `variable` over `dim`. `source` says where one comes from."""
    if not isinstance(result, xr.Dataset) or variable not in result or dim not in result[variable].dims:
        given = f"a Dataset of {', '.join(map(str, result.data_vars))}" if isinstance(result, xr.Dataset) else None
        raise ValueError(
            f"expected a Dataset with {variable!r} over {dim!r}, as {source} returns; "
            f"got {given or type(result).__name__}"
        )
    return result


def check_cube(cube: Any) -> xr.Dataset:
    return check_holds(cube, "F", "s", "fts.mfdfa or another fluctuation method")


def batch_dims(result: xr.Dataset | xr.DataArray) -> list[Any]:
    """The dimensions that tell series apart."""
    return [dim for dim in result.dims if dim not in ("q", "s", "order")]
