"""Modified detrended fluctuation analysis."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import xarray as xr

from fts_engine.engine.arguments import check_orders, check_q
from fts_engine.engine.runners.segmented import segmented_cube
from fts_engine.engine.scales import ScaleRule
from fts_engine.kernels.fluctuation.mdfa import mdfa_variances
from fts_engine.kernels.segments import Overlap


def mdfa(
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
    """Modified DFA: the differences of the detrended profile at lag ⌊s/2⌋, both points in the same segment.

    Takes the arguments of `mfdfa` and returns its cube. Default scales run from 10 to N/4.
    """
    q, orders = check_q(q), check_orders(order)
    kernel, rule = partial(mdfa_variances, orders=orders), ScaleRule(smallest=orders[-1] + 2)
    return segmented_cube(
        "mdfa", kernel, rule, x, scales, q, orders, both_ends, overlap, gaps, integrate, dim, backend, engine
    )
