"""Detrended fluctuation analysis and its multifractal form."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import xarray as xr

from fts_engine.engine.arguments import check_flag, check_orders, check_overlap, check_q
from fts_engine.engine.inputs.batch import as_batch
from fts_engine.engine.runners.cube import fluctuation_cube
from fts_engine.engine.scales import ScaleRule
from fts_engine.kernels.arrays import Array, Arrays
from fts_engine.kernels.fluctuation.dfa import dfa_variances
from fts_engine.kernels.segments import Overlap


def mfdfa(
    x: Any,
    scales: Any = None,
    q: Any = None,
    order: Any = 1,
    both_ends: bool = True,
    overlap: Overlap = 0.0,
    gaps: str = "split",
    integrate: int = 0,
    dim: Hashable | None = None,
    backend: str | None = None,
    engine: str = "auto",
) -> xr.Dataset:
    """Multifractal detrended fluctuation analysis of a batch of series.

    Parameters
    ----------
    x
        An array of any library with time on its last axis, a DataArray, a pandas object, or a list or dict of series.
    scales
        Segment lengths in samples, at least order + 2. Default: four to an octave from 10 to N/4.
    q
        Any real moments. Default: −5 to 5 in steps of 0.5.
    order
        Degree of the polynomial taken off the profile in each segment, or a list of degrees.
    both_ends
        Cut segments from the end of the series as well as from its start.
    overlap
        The fraction that neighbouring segments share; "max" moves them by one sample.
    gaps
        "split" cuts each unbroken run by itself, "join" closes the gaps, "raise" refuses them.
    integrate
        Sum (or, if negative, difference) the data this many times first. `fit` takes it off again.
    dim
        A DataArray's time dimension. Default: "time" if present, else the last.
    backend
        The array library to move each block to, such as "cupy". Default: where the data is.
    engine
        "portable" is the array API code, "fused" its compiled twin for NumPy, and "auto" the faster that applies.

    Returns
    -------
    A Dataset, lazy if `x` is, of ``F`` (series, q, s, order), ``n_segments`` and ``n_flat`` (series, s, order),
    and ``n_values`` and ``status`` (series).
    """
    orders = check_orders(order)
    cuts: dict[str, Any] = {"both_ends": check_flag("both_ends", both_ends), "overlap": check_overlap(overlap)}
    return fluctuation_cube(
        as_batch(x, dim),
        partial(dfa_variances, orders=orders, **cuts),
        method="mfdfa",
        scales=scales,
        rule=ScaleRule(smallest=orders[-1] + 2),
        q=check_q(q),
        orders=orders,
        parameters=cuts,
        gaps=gaps,
        integrate=integrate,
        backend=backend,
        engine=engine,
        twin=partial(_fused, orders=orders, **cuts),
    )


def dfa(
    x: Any,
    scales: Any = None,
    q: Any = None,
    order: Any = 1,
    both_ends: bool = True,
    overlap: Overlap = 0.0,
    gaps: str = "split",
    integrate: int = 0,
    dim: Hashable | None = None,
    backend: str | None = None,
    engine: str = "auto",
) -> xr.Dataset:
    """Detrended fluctuation analysis: `mfdfa` with q = 2 unless another is given."""
    cube = mfdfa(x, scales, 2.0 if q is None else q, order, both_ends, overlap, gaps, integrate, dim, backend, engine)
    cube.attrs["method"] = "dfa"
    return cube


def _fused(values: Array, **settings: Any) -> Arrays:
    from fts_engine.kernels.fused.dfa import dfa_fluctuation  # importing Numba takes long

    return dfa_fluctuation(values, **settings)
