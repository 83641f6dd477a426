"""The figures that suit a result, as images inside the page."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from typing import Any

import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure

from fts_engine import plot
from fts_engine.plot.choices import nearest
from fts_engine.plot.groups import FEW, count, hue_dims
from fts_engine.plot.names import meaning_of, names_of
from fts_engine.plot.report_contents import COLUMN_DIMS, Contents

Planned = Iterator[tuple[str, Callable[..., Any]]]

# Text stays text, so the browser's fonts show names in any script. The salt makes a page the same each time.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "fts", "font.size": 10.5, "axes.formatter.useoffset": False}
_SIZE, _DOTS_PER_INCH = (5.0, 3.9), 150
_LEADING = ("h", "statistic", "gamma", "return_level", "location", "distance", "mean_interval", "mean_maximum")
# Variables that one plain curve shows: what they run along, and the logarithmic axes.
_CURVES = {
    "mean_next_scaled": (("r0", "m0"), ""),
    "tau_scaled": (("elapsed",), ""),
    "probability": (("elapsed",), ""),
    "cdf": (("reduced", "bin"), ""),
    "h_shuffled": (("q",), ""),
}
_SETTINGS = (*COLUMN_DIMS, "r0", "m0", "within")


def figures(contents: Contents) -> Iterator[str]:
    result = contents.result
    plans = _of_study(result) if contents.is_study else _of_series(contents)
    for caption, draw in plans:
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            figure = Figure(_SIZE, layout="constrained")
            draw(ax=figure.subplots())
            image = io.BytesIO()
            figure.savefig(image, format="svg", dpi=_DOTS_PER_INCH, metadata={"Date": None, "Creator": None})
        source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
        name = escape(caption.partition(". ")[0])
        yield f'<figure><img alt="{name}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>\n'


def _has(result: xr.Dataset, variable: str, dim: str) -> bool:
    return variable in result and dim in result[variable].dims


def _of_series(contents: Contents) -> Planned:
    result = contents.result
    yield from _of_scaling(result)
    yield from _of_planes(contents)
    yield from _of_extremes(result)
    for name, (candidates, log) in _CURVES.items():
        for along in (dim for dim in candidates if _has(result, name, dim)):
            values = result[name]
            hue = [dim for dim in values.dims if dim in _SETTINGS and dim != along]
            caption = meaning_of(values)
            yield f"{caption[:1].upper()}{caption[1:]}.", partial(plot.curves, values, along, log=log, hue=hue)
    yield from _of_leading_number(contents)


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
        values = first["W"].squeeze(contents.dims)
        values = values.thin({values.dims[-1]: -(-values.shape[-1] // 2000)})
        yield f"Wavelet coefficients of {name}.", partial(_wavelet_plane, values)
    elif result.attrs.get("method") == "dcca_matrix" and _has(result, "rho", "s"):
        one = _at_usual_settings(result)
        for s in dict.fromkeys(result["s"].values[[0, result.sizes["s"] // 2, -1]].tolist()):
            yield f"Cross-correlation coefficients of all pairs at s = {s}.", partial(plot.dcca_matrix, one, s)
    elif _has(result, "rho", "s"):
        values = _at_usual_settings(result)["rho"]
        yield "Cross-correlation coefficient at each scale.", partial(plot.curves, values, "s", log="x")


def _wavelet_plane(values: xr.DataArray, ax: Any) -> None:
    reach = float(abs(values).max())
    plot.heatmap(values, ax=ax, cmap="RdBu_r", vmin=-reach, vmax=reach)
    ax.set(yscale="log", ylim=(values["s"].min(), values["s"].max() + 0.5))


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
    setting = names_of(values.expand_dims(at := [dim for dim in COLUMN_DIMS if dim in values.coords]), at)[0]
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
    if study.sizes.get("q", 0) > FEW:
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
