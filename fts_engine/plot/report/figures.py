"""Which figures suit a result."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import CenteredNorm

from fts_engine import plot
from fts_engine.plot.choices import nearest
from fts_engine.plot.groups import FEW, count, hue_dims
from fts_engine.plot.names import meaning_of, names_of
from fts_engine.plot.report.contents import COLUMN_DIMS, Contents
from fts_engine.plot.style import DIVERGING, plain_log_ticks

Planned = Iterator[tuple[str, Callable[..., Any]]]

_MOST_COLUMNS = 2000
_SMALL_COHORT = 24
_LEADING = ("slope", "h", "statistic", "gamma", "return_level", "location", "distance", "mean_interval", "mean_maximum")
# Variables that one plain curve shows: what they may run along.
_CURVES = {
    "mean_next_scaled": ("r0", "m0"),
    "tau_scaled": ("elapsed",),
    "probability": ("elapsed",),
    "cdf": ("reduced", "bin"),
    "h_shuffled": ("q",),
    "h_fit": ("q",),
    "F_total": ("time",),
    "score": ("time",),
}
_SETTINGS = ("r0", "m0", "within", "s", *COLUMN_DIMS)


def planned_figures(contents: Contents) -> Planned:
    """Each figure's caption, and the function that draws it on `ax`."""
    return _of_study(contents.result) if contents.is_study else _of_series(contents)


def _has(result: xr.Dataset, variable: str, dim: str) -> bool:
    return variable in result and dim in result[variable].dims


def _of_series(contents: Contents) -> Planned:
    result = contents.result
    if "status" in result.variables and not (result["status"] == "ok").any():
        return
    yield from _of_scaling(result)
    yield from _of_planes(contents)
    yield from _of_extremes(result)
    yield from _of_plain_curves(result)
    yield from _of_leading_number(contents)
    yield from _of_each_series(contents)


def _of_each_series(contents: Contents) -> Planned:
    """A median hides the odd one out, so a small cohort is also shown a few series at a time."""
    result = contents.result
    if len(contents.dims) != 1 or not FEW < contents.size <= _SMALL_COHORT or not _has(result, "F", "s"):
        return
    for rows in np.array_split(np.arange(contents.size), math.ceil(contents.size / (FEW - 1))):
        part, which = (
            result.isel({contents.dims[0]: rows}),
            f"series {rows[0] + 1} to {rows[-1] + 1} of {contents.size}",
        )
        yield f"Fluctuation functions of {which}.", partial(plot.fluctuations, part)
        if result.sizes.get("q", 0) > 1 and "h" in result:
            yield f"Generalised Hurst exponents of {which}.", partial(plot.h, part)


def _of_plain_curves(result: xr.Dataset) -> Planned:
    for name, candidates in _CURVES.items():
        for along in (dim for dim in candidates if _has(result, name, dim)):
            values = result[name]
            hue = [dim for dim in _SETTINGS if dim in values.dims and dim != along]
            if count(values, hue) > FEW:
                values = values.isel({dim: [0] for dim in hue[1:]})
            x = values["bin_end"] if along == "bin" else None
            caption = meaning_of(values)
            yield f"{caption[:1].upper()}{caption[1:]}.", partial(plot.curves, values, along, x=x, hue=hue)


def _of_scaling(result: xr.Dataset) -> Planned:
    if _has(result, "F", "s"):
        yield (
            "Fluctuation functions. A power law is straight here; the lines are the fits, over the scales used.",
            partial(plot.fluctuations, result),
        )
        settings = hue_dims(result["F"], "s", None, ("q", "order"))
        series = count(result["F"], [dim for dim in result["F"].dims if dim not in (*settings, "s")])
        if result.sizes.get("order", 1) > 1 and (result.sizes.get("q", 1) > 1 or 1 < series <= FEW):
            second = result.isel(q=nearest(result, "q", [2])) if "q" in result.dims else result
            yield (
                "Fluctuation functions by order. A bend that moves far or vanishes at a higher order is a trend's.",
                partial(plot.fluctuations, second, order=result["order"].values),
            )
        if _has(result, "position", "crossover") and "h_regime" in result:
            yield "Crossovers. Dotted lines mark them.", partial(plot.fluctuations, result, crossovers=result)
    if (_has(result, "F", "s") and result.sizes["s"] > 2) or _has(result, "h", "s"):
        yield (
            "Local slopes. One exponent describes the scales where they are level.",
            partial(plot.local_slopes, result),
        )
    elif _has(result, "S", "f"):
        yield "Power spectrum. The lines are the fits, over the frequencies used.", partial(plot.power_spectrum, result)
    elif _has(result, "C", "lag"):
        yield "Autocorrelation. Long-term memory is a straight line here.", partial(plot.autocorrelation, result)
    if result.sizes.get("q", 0) > 1 and _has(result, "h", "q") and "s" not in result["h"].dims:
        yield (
            "Generalised Hurst exponents. A finite monofractal series also gives some slope; a surrogate test tells.",
            partial(plot.h, result),
        )
    if _has(result, "tau", "q"):
        yield "Rényi exponents. A monofractal series gives a straight line.", partial(plot.tau, result)
        yield (
            "Singularity spectrum. A curve that is not concave is no true spectrum.",
            partial(plot.singularity_spectrum, result),
        )


def _of_planes(contents: Contents) -> Planned:
    result = contents.result
    first = result.isel({dim: [0] for dim in contents.dims})
    name = names_of(first, contents.dims)[0] or "the series"
    if _has(result, "line", "s"):
        yield f"Maxima lines of {name}. They point at the singularities.", partial(plot.wtmm_skeleton, first)
    elif _has(result, "W", "s"):
        yield f"Wavelet coefficients of {name}.", partial(_wavelet_plane, first["W"].squeeze(contents.dims))
    elif (pair := result.attrs.get("pair_dims")) and _has(result, "rho", "s"):
        networks = [dim for dim in contents.dims if dim not in pair]
        one = result.isel({dim: [0] for dim in networks})
        where = "".join(f", for {name}" for name in names_of(one, networks) if name)
        for s in dict.fromkeys(result["s"].values[[0, result.sizes["s"] // 2, -1]].tolist()):
            yield f"Cross-correlation of all pairs at s = {s}{where}.", partial(plot.dcca_matrix, one, s)
    elif _has(result, "rho_critical", "s"):
        yield (
            "Cross-correlation at each scale. Outside the band it is more than chance.",
            partial(plot.dcca_test, result),
        )
    elif _has(result, "rho", "s"):
        values = _at_usual_settings(result)["rho"]
        yield "Cross-correlation coefficient at each scale.", partial(plot.curves, values, "s", log="x")


def _wavelet_plane(values: xr.DataArray, ax: Any) -> None:
    time, length = values.dims[-1], values.shape[-1]
    values = values.assign_coords({time: values[time]}).thin({time: math.ceil(length / _MOST_COLUMNS)})
    plot.heatmap(values, ax=ax, cmap=DIVERGING, norm=CenteredNorm())
    ax.set(yscale="log", ylim=(values["s"].min(), values["s"].max() + 0.5))
    plain_log_ticks(ax.yaxis)


def _of_extremes(result: xr.Dataset) -> Planned:
    if _has(result, "intervals", "event") or _has(result, "r_scaled", "bin"):
        yield (
            "Return intervals, in units of their mean R. Memory makes very short and very long ones more frequent.",
            partial(plot.return_intervals, result),
        )
    if _has(result, "maxima", "block"):
        fit = result if "location" in result else None
        yield "Gumbel plot. A Gumbel distribution is straight here.", partial(plot.gumbel, result, fit)
    if _has(result, "return_level", "return_period"):
        yield "Return levels.", partial(plot.return_levels, result)


def _of_leading_number(contents: Contents) -> Planned:
    """How the main number of each series is spread: along windows, over a grid, or as a histogram."""
    one = _at_usual_settings(contents.result)
    name = next((name for name in _LEADING if name in one and set(one[name].dims) == set(contents.dims)), None)
    if name is None or contents.size <= FEW:
        return
    values = one[name]
    setting = names_of(
        values.expand_dims(at := [dim for dim in COLUMN_DIMS if dim in values.coords and not values[dim].ndim]), at
    )[0]
    what = f"{name} at {setting}" if setting else name
    dims = [dim for dim in contents.dims if values.sizes[dim] > 1]
    if windows := [dim for dim in dims if dim in ("window", "time")]:
        yield f"{what}, from window to window.", partial(plot.curves, values, windows[0])
        return
    if len(dims) == 2 and "series" not in dims:
        yield f"{what}, over {dims[0]} and {dims[1]}.", partial(plot.heatmap, values)
    yield f"{what}, over all series.", partial(plot.histogram, values)


def _at_usual_settings(result: xr.Dataset) -> xr.Dataset:
    """At q = 2, and at the first of each other setting."""
    return result.isel(
        {dim: nearest(result, "q", [2])[0] if dim == "q" else 0 for dim in COLUMN_DIMS if dim in result.dims}
    )


def _of_study(study: xr.Dataset) -> Planned:
    if study["mean"].size == 1:
        yield "The estimates.", partial(plot.histogram, study["estimate"])
        return
    if study["mean"].size > study.sizes.get("q", 0) > FEW:
        yield (
            "Mean estimate at each q, at the largest length.",
            partial(plot.monte_carlo, study.isel(n=[-1]), "mean", "q"),
        )
        study = study.isel(q=nearest(study, "q", [2]))
    bars = "Bars are two Monte Carlo standard errors either way."
    known = bool(study["truth"].notnull().any())
    yield (
        f"{'Bias' if known else 'Mean'} and spread. {bars}",
        partial(plot.monte_carlo, study, "bias" if known else "mean"),
    )
    yield f"Standard deviation of single estimates. {bars}", partial(plot.monte_carlo, study, "std")
    if known:
        yield f"Root mean square error. {bars}", partial(plot.monte_carlo, study, "rmse")
