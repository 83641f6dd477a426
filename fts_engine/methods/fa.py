"""Fluctuation analysis without detrending."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from fts_engine.engine.arguments import check_q
from fts_engine.engine.runners.segmented import NON_NEGATIVE_Q, segmented_cube
from fts_engine.engine.scales import ScaleRule
from fts_engine.kernels.fluctuation.profile_differences import fa_variances
from fts_engine.kernels.segments import Overlap


def fa(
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
) -> xr.Dataset:
    """Fluctuation analysis: how far the profile moves over each segment. It removes the mean only, and h stays below 1.

    Takes the arguments of `mfdfa` except `order`, and returns its cube, with the one order 0. Default scales run from
    10 to N/10. The default q runs from 0 to 5, since on a noise the moments from q = −1 down do not exist.
    """
    q, rule = check_q(q, NON_NEGATIVE_Q), ScaleRule(limit=1 / 10, smallest=1)
    return segmented_cube(
        "fa", fa_variances, rule, x, scales, q, [0], both_ends, overlap, gaps, integrate, dim, backend, engine
    )
