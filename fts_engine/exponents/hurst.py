"""The short way to one exponent for each series."""

from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine.registry import DIRECT_METHODS, method_by_name
from fts_engine.engine.status import warn
from fts_engine.engine.types import Range, SeriesInput
from fts_engine.exponents.fit import fit

# Beyond these a slope says more about the input's kind, or the method's floor, than about its memory.
_NEAR_ZERO = 0.1
_WALK_LIKE = 1.2


def hurst(x: SeriesInput, method: str = "dfa", s_range: Range = None, **options: Any) -> xr.DataArray:
    """The Hurst exponent h(2) of each series, by any method's name, with ``status`` as a coordinate.

    `x` is read as a noise: white noise gives 0.5, and a random walk 1.5. `s_range` limits the fit of a fluctuation
    method. Other keywords go to the method; a list for `q` or `order` keeps that dimension.
    """
    function = method_by_name(method)
    if method in (*DIRECT_METHODS, "power_spectrum"):
        if s_range is not None:
            raise ValueError(f"s_range={s_range!r} is for fluctuation methods; see help(fts.{function.__name__})")
        result = function(x, **options)
    else:
        if options.get("q") is None:
            options["q"] = 2.0
        result = fit(function(x, **options), s_range)
    h = result.set_coords("status")["h"]
    if single := [dim for dim in ("q", "order") if np.ndim(options.get(dim, 0)) == 0 and h.sizes.get(dim) == 1]:
        h = h.squeeze(single)
    h.attrs = {**h.attrs, **result.attrs}
    if h.chunks is None and "q" not in h.dims and options.get("q", 2) == 2 and method != "mfdfa2d":
        _warn_of_misread_input(h.values + options.get("integrate", 0), walks_expected="integrate" in options)
    return h


def _warn_of_misread_input(slopes: np.ndarray, walks_expected: bool) -> None:
    if low := int(np.sum(slopes < _NEAR_ZERO)):
        warn(f"{low} of {slopes.size} exponents are near 0, where the method cannot tell them apart; try integrate=1")
    if not walks_expected and (high := int(np.sum(slopes > _WALK_LIKE))):
        warn(
            f"{high} of {slopes.size} exponents are above {_WALK_LIKE}, as for a walk or a trend; "
            "the Hurst exponent of a walk's steps is h − 1"
        )
