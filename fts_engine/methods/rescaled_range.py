"""Hurst's rescaled range analysis."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import xarray as xr

from fts_engine.engine.arguments import check_flag, check_q
from fts_engine.engine.runners.segmented import segmented_cube
from fts_engine.engine.scales import ScaleRule
from fts_engine.kernels.fluctuation.rescaled_range import rescaled_range_variances
from fts_engine.kernels.segments import Overlap


def rescaled_range(
    x: Any,
    scales: Any = None,
    q: Any = None,
    both_ends: bool = True,
    overlap: Overlap = 0.0,
    gaps: str = "split",
    integrate: int = 0,
    dim: Hashable | None = None,
    backend: str | None = None,
    engine: str = "auto",
    *,
    anis_lloyd: bool = False,
) -> xr.Dataset:
    """R/S: the range of each segment's profile over the standard deviation of its data.

    Takes the arguments of `mfdfa` except `order`, and returns its cube, with the one order 1. F has no unit, and at q =
    1 it is the classical mean of R/S. Default scales run from 10 to N/4.

    `anis_lloyd` divides by the exact mean of R/S for Gaussian white noise and multiplies by its limit √(πs/2), which
    takes away the excess slope that white noise has at small scales.
    """
    q, anis_lloyd = check_q(q), check_flag("anis_lloyd", anis_lloyd)
    kernel = partial(rescaled_range_variances, anis_lloyd=anis_lloyd)
    shared = (both_ends, overlap, gaps, integrate, dim, backend, engine)
    return segmented_cube(
        "rescaled_range", kernel, ScaleRule(smallest=3), x, scales, q, [1], *shared, unit_power=0, anis_lloyd=anis_lloyd
    )
