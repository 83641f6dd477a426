"""What the methods that cut segments have in common."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine.arguments import DEFAULT_Q, check_flag, check_overlap
from fts_engine.engine.inputs.batch import as_batch
from fts_engine.engine.runners.cube import fluctuation_cube
from fts_engine.engine.scales import ScaleRule
from fts_engine.kernels.arrays import Array

# A fluctuation that is one signed number comes arbitrarily near zero, so its moments from q = −1 down diverge.
NON_NEGATIVE_Q = DEFAULT_Q[DEFAULT_Q >= 0]


def check_cuts(both_ends: Any, overlap: Any) -> dict[str, Any]:
    return {"both_ends": check_flag("both_ends", both_ends), "overlap": check_overlap(overlap)}


def segmented_cube(
    method: str,
    kernel: Callable[..., Iterable[Array]],
    rule: ScaleRule,
    x: Any,
    scales: Any,
    q: np.ndarray,
    orders: Sequence[int],
    both_ends: Any,
    overlap: Any,
    gaps: str,
    integrate: int,
    dim: Hashable | None,
    backend: str | None,
    engine: str,
    unit_power: int = 1,
    **parameters: Any,
) -> xr.Dataset:
    """The cube of a variance kernel that takes `both_ends` and `overlap`. From `x` on, the arguments are `mfdfa`'s."""
    cuts = check_cuts(both_ends, overlap)
    return fluctuation_cube(
        as_batch(x, dim),
        partial(kernel, **cuts),
        method=method,
        scales=scales,
        rule=rule,
        q=q,
        orders=orders,
        parameters={**cuts, **parameters},
        gaps=gaps,
        integrate=integrate,
        backend=backend,
        engine=engine,
        unit_power=unit_power,
        footprint=4.0,
    )
