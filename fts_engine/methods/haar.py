"""Fluctuation analysis with Haar wavelets of any order."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import xarray as xr

from fts_engine.engine.arguments import check_orders, check_q
from fts_engine.engine.runners.segmented import NON_NEGATIVE_Q, segmented_cube
from fts_engine.engine.scales import ScaleRule
from fts_engine.kernels.fluctuation.profile_differences import haar_variances
from fts_engine.kernels.segments import Overlap


def haar(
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
    """Haar wavelet analysis WT0, WT1, WT2, ...: differences of the profile's means in consecutive blocks of s values.

    Order m takes m + 2 blocks and ignores a trend of degree m − 1 in the data; a list gives several orders. The slope
    of F is the Hurst exponent itself. Neighbouring wavelets lie one block apart, or less by `overlap`.

    Takes the arguments of `mfdfa` and returns its cube. Default scales run from 10 to N/10, and stop where the widest
    wavelet covers half the record. The default q runs from 0 to 5, since on a noise the moments from q = −1 down do
    not exist.
    """
    q, orders = check_q(q, NON_NEGATIVE_Q), check_orders(order)
    kernel = partial(haar_variances, orders=orders)
    rule = ScaleRule(limit=1 / max(10, 2 * (orders[-1] + 2)), smallest=1)
    return segmented_cube(
        "haar", kernel, rule, x, scales, q, orders, both_ends, overlap, gaps, integrate, dim, backend, engine
    )
