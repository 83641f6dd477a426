"""The cube that every fluctuation method returns: F over (series, q, s, order), with its counts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine import twins
from fts_engine.engine.backends import computing, library_of
from fts_engine.engine.blocks import Block, Output, described
from fts_engine.engine.inputs.batch import Batch
from fts_engine.engine.labels import offset_coords, scale_coords
from fts_engine.engine.mapping import map_series
from fts_engine.engine.scales import ScaleRule, choose_scales, shortest_usable, within_reach
from fts_engine.engine.settings import Settings
from fts_engine.engine.types import Scales
from fts_engine.kernels.arrays import Arrays
from fts_engine.kernels.filtering import unpadded
from fts_engine.kernels.fluctuation.function import block_fluctuation


def cube_outputs(q: np.ndarray, scales: np.ndarray, orders: Sequence[int]) -> dict[str, Output]:
    return {
        "F": described("fluctuation function", q=len(q), s=len(scales), order=len(orders)),
        "n_segments": described("segments, flat ones included", np.int64, s=len(scales), order=len(orders)),
        "n_flat": described("segments without fluctuation", np.int64, s=len(scales), order=len(orders)),
    }


def cube_coords(q: np.ndarray, scales: np.ndarray, orders: Sequence[int], batch: Batch) -> dict[Any, Any]:
    return {"q": q, **scale_coords(scales, batch), "order": np.array(orders, dtype=np.int64)}


def fluctuation_cube(
    method: str,
    kernel: partial,
    batch: Batch,
    scales: Scales,
    rule: ScaleRule,
    q: np.ndarray,
    orders: Sequence[int],
    settings: Settings,
    *,
    parameters: Mapping[str, object] | None = None,
    can_split: bool = True,
    unit_power: int = 1,
    drops_offset: bool = True,
    footprint: float = 4.0,
) -> xr.Dataset:
    """Run a `VarianceKernel`, or its twin, over a batch. One that cannot split gets records without padding.

    The kernel's ``cuts`` and the `parameters` become attributes. `fit` reads two: ``slope_offset``, which it takes off
    the slope, and ``support_dimension``, a number (1 if absent) or "fitted" for the decay of ``n_segments``.
    """
    scales, defaults = choose_scales(scales, batch, rule)
    with computing(batch.data, None):  # a twin may have to be tried on the data's device
        engine, function = twins.choose(kernel, library_of(batch.data, settings.backend), settings.engine)
    if engine == "portable":
        variances = kernel if can_split else partial(unpadded, kernel=kernel)
        function = partial(block_fluctuation, kernel=variances, unit_power=unit_power)
    reached, min_length = within_reach(scales, batch.width), shortest_usable(scales, defaults)
    function = partial(function, scales=reached, q=q, integrate=settings.integrate, min_length=min_length)
    cuts = asdict(kernel.keywords["cuts"]) if "cuts" in kernel.keywords else {}
    return map_series(
        batch,
        partial(_of_block, function),
        cube_outputs(q, scales, orders),
        settings,
        method=method,
        parameters={**cuts, **(parameters or {}), **defaults, "integrate": settings.integrate, "engine": engine},
        coords=cube_coords(q, scales, orders, batch) | offset_coords(settings.integrate),
        can_split=can_split,
        footprint=footprint if engine == "portable" else 0.25,
        screens_itself=True,
        drops_offset=drops_offset,
    )


def _of_block(function: Callable[..., Arrays], block: Block) -> Arrays:
    return function(block.values, block.xp, resolution=block.resolution, threads=block.threads)
