"""How a DFA cube was made, read back from it, so that it can be made again from other series."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from fts_engine.exponents.cubes import check_cube, one_integration
from fts_engine.exponents.dfa_theory import ModelCurves, model_curves
from fts_engine.kernels.segments import Overlap


@dataclass(frozen=True)
class Design:
    """The settings of a DFA that its bias and scatter depend on."""

    scales: tuple[int, ...]
    orders: tuple[int, ...]
    integrate: int = 0
    both_ends: bool = True
    overlap: Overlap = 0.0

    def curves(self, order: int) -> ModelCurves:
        return model_curves(self.scales, order, self.integrate)


def with_all_dims(cube: xr.Dataset) -> xr.Dataset:
    """The cube with a selected q or order made a dimension again, and its scales and orders ascending."""
    cube = check_cube(cube)
    for dim, names in {"q": ["F"], "order": ["F", "n_segments", "n_flat"]}.items():
        if dim in cube.coords and dim not in cube.dims:
            label = cube[dim].values[None]
            cube = cube.drop_vars(dim)
            cube = cube.assign({name: cube[name].expand_dims({dim: label}, -1) for name in names if name in cube})
    unsorted = [dim for dim in ("s", "order") if dim in cube.dims and np.any(np.diff(cube[dim].values) < 0)]
    return cube.sortby(unsorted) if unsorted else cube


def design_of(cube: xr.Dataset, purpose: str, advice: str = "") -> Design:
    """The design of a cube that has all its dimensions. Cubes that the theory of DFA does not cover are refused."""
    method = cube.attrs.get("method")
    if method not in ("dfa", "mfdfa") or "order" not in cube.dims or "q" not in cube.dims:
        raise ValueError(
            f"{purpose} rests on the theory of DFA, and this cube's method is {method!r}; "
            f"pass a cube of fts.dfa or fts.mfdfa with its attributes{advice}"
        )
    orders, integrate = tuple(cube["order"].values.tolist()), one_integration(cube, purpose)
    if orders[0] < max(1, integrate):
        raise ValueError(
            f"{purpose} needs orders of at least {max(1, integrate)}, since below that F depends on the mean of the "
            f"whole record; the cube has order={list(orders)} and integrate={integrate}{advice}"
        )
    scales = tuple(int(scale) for scale in cube["s"].values)
    return Design(scales, orders, integrate, bool(cube.attrs.get("both_ends", True)), cube.attrs.get("overlap", 0.0))


def in_one_chunk(values: xr.DataArray, *dims: str) -> xr.DataArray:
    return values.chunk(dict.fromkeys(dims, -1)) if values.chunks else values


def log_of(f: np.ndarray) -> np.ndarray:
    """ln F, with NaN where F is not positive."""
    return np.log(np.where(f > 0, f, np.nan))


def second_moment(cube: xr.Dataset, purpose: str, advice: str = "") -> xr.DataArray:
    """F at q = 2."""
    if 2 not in cube["q"].values:
        raise ValueError(f"{purpose} needs q = 2, and the cube has q={cube['q'].values.tolist()}{advice}")
    return cube["F"].sel(q=2, drop=True)
