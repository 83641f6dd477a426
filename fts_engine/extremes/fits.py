"""The Gumbel and the generalised extreme value distribution, fitted to block maxima."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from fts_engine.engine.runners.extremes import counted, maxima_source, measured, named, ratio, tail_sign
from fts_engine.engine.types import Backend, Extremes, Tail
from fts_engine.kernels.extremes.gev import parameters_from_l_moments
from fts_engine.kernels.extremes.maxima import GUMBEL_SCALE, distance_from_gumbel, l_moments, moments

_REDUCED = np.arange(-60, 201) / 20


def fit_gumbel(maxima: Extremes, tail: Tail | None = None, backend: Backend = None) -> xr.Dataset:
    """The Gumbel distribution exp(−exp(−(m − u)/α)) by moments: α = σ·√6/π and u = mean − 0.5772·α.

    `maxima` is the result of `block_maxima`, or series of maxima; for series of minima, pass ``tail="lower"``.
    Minima are fitted as mirror images, and u is in the data's own sign. Returns ``location`` u, ``scale`` α,
    ``mean_maximum``, ``std_maximum``, ``n_blocks`` and ``status``, over (series, block_length).
    `backend` is as in `fts.mfdfa`.
    """
    outputs = {"mean_maximum": measured("mean"), "std_maximum": measured("standard deviation")}
    source = maxima_source(maxima, tail)
    return with_gumbel(source.sum_maxima(moments, outputs, {}, method="fit_gumbel", backend=backend))


def fit_gev(maxima: Extremes, tail: Tail | None = None, backend: Backend = None) -> xr.Dataset:
    """The generalised extreme value distribution exp(−(1 + ξ·(m − u)/α)^(−1/ξ)) by L-moments.

    ξ > 0 is a heavy tail (Fréchet) and ξ < 0 a bounded one (Weibull); SciPy's ``genextreme`` has c = −ξ. The arguments
    are those of `fit_gumbel`. Returns ``location`` u, ``scale`` α, ``shape`` ξ, ``mean_maximum``, ``l_scale``,
    ``l_skewness``, ``n_blocks`` and ``status``, over (series, block_length).
    """
    outputs = {"mean_maximum": measured("mean"), "l_scale": measured("L-scale"), "l_skewness": measured("L-skewness")}
    source = maxima_source(maxima, tail)
    return with_gev(source.sum_maxima(l_moments, outputs, {}, method="fit_gev", min_length=3, backend=backend))


FITS = {"gev": fit_gev, "gumbel": fit_gumbel}


def gumbel_distance(maxima: Extremes, tail: Tail | None = None, backend: Backend = None) -> xr.Dataset:
    """How far the maxima's distribution lies from the Gumbel distribution of the same mean and variance.

    The arguments are those of `fit_gumbel`. Returns ``distance`` (series, block_length), the largest difference of the
    two cumulative distributions; and both of them, ``cdf`` and ``gumbel``, over ``reduced`` = (m − u)/α.
    Chance alone gives a distance that grows as ``n_blocks`` falls.
    """
    source = maxima_source(maxima, tail)
    grid: dict[Hashable, int] = {"reduced": _REDUCED.size}
    sums = source.sum_maxima(
        partial(distance_from_gumbel, sign=source.sign, grid=_REDUCED),
        {"distance": measured("Kolmogorov distance from Gumbel"), "n_below": counted("maxima up to this value", grid)},
        {},
        method="gumbel_distance",
        coords={"reduced": xr.Variable("reduced", _REDUCED, {"long_name": "(m − u)/α"})},
        min_length=3,
        backend=backend,
    )
    return with_cdf(sums)


def with_gumbel(sums: xr.Dataset) -> xr.Dataset:
    scale = GUMBEL_SCALE * sums["std_maximum"]
    location = sums["mean_maximum"] - tail_sign(sums.attrs["tail"]) * np.euler_gamma * scale
    return sums.assign(location=named(location, "location u"), scale=named(scale, "scale α"))


def with_gev(sums: xr.Dataset) -> xr.Dataset:
    sign = tail_sign(sums.attrs["tail"])
    location, scale, shape = xr.apply_ufunc(
        parameters_from_l_moments,
        *(sign * sums["mean_maximum"], sums["l_scale"], sign * sums["l_skewness"]),
        output_core_dims=[[]] * 3,
        dask="parallelized",
        output_dtypes=[np.float64] * 3,
    )
    return sums.assign(
        location=named(sign * location, "location u"),
        scale=named(scale, "scale α"),
        shape=named(shape, "shape ξ: above 0 a heavy tail, below 0 a bounded one"),
    )


def with_cdf(sums: xr.Dataset) -> xr.Dataset:
    gumbel = named(xr.ufuncs.exp(-xr.ufuncs.exp(-sums["reduced"])), "Gumbel distribution")
    cdf = ratio(sums["n_below"], sums["n_blocks"], 1, "share of the maxima up to this value")
    result = sums.assign(cdf=cdf.where(sums["status"] == "ok"), gumbel=gumbel)
    if "distance" not in result:  # a pool no longer has the single maxima
        apart = abs(result["cdf"] - gumbel).max("reduced", skipna=False)
        result["distance"] = named(apart, "Kolmogorov distance from Gumbel")
    return result
