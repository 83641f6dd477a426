"""A bias-corrected exponent with a confidence interval."""

from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine.arguments import check_integer, check_number, check_orders, check_range
from fts_engine.engine.cautions.marking import warn_of_cautions, with_cautions
from fts_engine.engine.scales import scales_for
from fts_engine.engine.seeds import check_seed
from fts_engine.engine.types import Backend, Dim, Engine, Gaps, Orders, Overlap, Range, Scales, Seed, SeriesInput
from fts_engine.exponents.design import Design, design_of
from fts_engine.exponents.fit import fit_silently, range_notes
from fts_engine.inference.intervals.inversion import Interval, invert
from fts_engine.inference.scatter import scatter_of
from fts_engine.methods.dfa import dfa

MODEL = "Gaussian, one power law at all scales: fractional Gaussian noise, and above h = 1 fractional Brownian motion"
_MEANINGS = {
    "h": "bias-corrected Hurst exponent",
    "low": "lower confidence limit",
    "high": "upper confidence limit",
    "at_edge": "whether the interval reaches beyond the model's range, where its level is not assured",
}


def confidence(
    x: SeriesInput,
    level: float = 0.95,
    seed: Seed = None,
    scales: Scales = None,
    s_range: Range = None,
    order: Orders = 1,
    count: int = 2000,
    both_ends: bool = True,
    overlap: Overlap = 0.0,
    gaps: Gaps = "split",
    integrate: int = 0,
    dim: Dim = None,
    backend: Backend = None,
    engine: Engine = "auto",
) -> xr.Dataset:
    """DFA's exponent h(2), corrected for its bias, with a confidence interval from simulated series.

    The interval holds the exponents under which the measured slope is not among the most extreme 1 − `level`. It
    assumes a Gaussian series with one power law: fractional Gaussian noise or, above h = 1, fractional Brownian motion.

    Parameters
    ----------
    x
        Series, as for `dfa`.
    level
        The share of intervals that hold the true exponent.
    seed, count
        Of the simulations at each exponent, which series of one length share.
    s_range
        The scales to fit, as in `fit`.
    scales, order, both_ends, overlap, gaps, integrate, dim, backend, engine
        As for `dfa`. A list of orders keeps that dimension.

    Returns
    -------
    A Dataset over the series, lazy if `x` is, of ``h``, ``low``, ``high``, the plain slope ``h_raw``, ``at_edge``,
    ``s_min``, ``s_max``, ``n_values``, ``status`` and ``caution``. The attribute ``model`` names the assumption.
    """
    settings: dict[str, Any] = {"level": check_number("level", level, 0, 1, exclusive=True), "seed": check_seed(seed)}
    settings["count"] = check_integer("count", count, 20)
    if isinstance(x, xr.Dataset) and "F" in x:
        raise ValueError("confidence takes the series themselves, with scales= and order=, and not their cube")
    if s_range is not None:
        check_range("s_range", s_range)
    check_orders(order, lowest=max(1, check_integer("integrate", integrate)))

    cube = dfa(x, scales_for(scales, s_range), None, order, both_ends, overlap, gaps, integrate, dim, backend, engine)
    fitted = fit_silently(cube, s_range).squeeze("q", drop=True)
    cube = cube.sel(s=slice(*fitted.attrs["s_range"]))
    used = (cube["F"].squeeze("q", drop=True) > 0) & (cube["s"] <= fitted["s_max"])
    values = xr.apply_ufunc(
        _intervals_of_block,
        fitted["h"],
        cube["n_segments"].where(used, 0),
        cube["n_values"],
        kwargs={"design": design_of(cube, "confidence"), **settings},
        input_core_dims=[["order"], ["order", "s"], []],
        output_core_dims=[["order"]] * len(_MEANINGS),
        dask="parallelized",
        output_dtypes=[np.float64] * 3 + [np.bool_],
        keep_attrs=False,
    )
    result = xr.Dataset(
        {name: v.assign_attrs(long_name=_MEANINGS[name]) for name, v in zip(_MEANINGS, values, strict=True)}
    )
    result["h_raw"] = fitted["h"].assign_attrs(long_name="least-squares slope, as fit gives it")
    result = result.assign(fitted[["s_min", "s_max", "n_values", "status", "caution"]].data_vars)
    result = with_cautions(result, {"model-edge": result["at_edge"]})
    if result["h"].chunks is None:
        warn_of_cautions(result, *range_notes(fitted))
    result = result if np.ndim(order) else result.squeeze("order")
    return result.assign_attrs(fitted.attrs, **settings, model=MODEL)


def _intervals_of_block(
    slopes: np.ndarray,
    segments: np.ndarray,
    lengths: np.ndarray,
    *,
    design: Design,
    level: float,
    seed: int,
    count: int,
) -> tuple[np.ndarray, ...]:
    found = np.empty((*slopes.shape, len(Interval._fields)))
    # By length, so that each simulation is still in the cache when it is needed again.
    for at in sorted(np.ndindex(slopes.shape), key=lambda at: lengths[at[:-1]]):
        scatter = scatter_of(design, design.orders[at[-1]], int(lengths[at[:-1]]), segments[at], count, seed)
        found[at] = invert(float(slopes[at]), scatter, level)
    h, low, high, at_edge = np.moveaxis(found, -1, 0)
    return h, low, high, at_edge.astype(bool)
