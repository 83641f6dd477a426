"""The cube that every fluctuation method returns: F over (series, q, s, order), with its counts."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine.arguments import check_choice, check_integrate
from fts_engine.engine.backends import runs_on_numpy
from fts_engine.engine.blocks import Block, Output
from fts_engine.engine.inputs.batch import Batch
from fts_engine.engine.labels import scale_coords
from fts_engine.engine.mapping import map_series
from fts_engine.engine.scales import ScaleRule, choose_scales, shortest_usable, within_reach
from fts_engine.kernels.arrays import Arrays
from fts_engine.kernels.fluctuation.function import VarianceKernel, fluctuation_function

ENGINES = ("auto", "portable", "fused")


def cube_outputs(q: np.ndarray, scales: np.ndarray, orders: Sequence[int]) -> dict[str, Output]:
    per_scale: dict[Any, int] = {"s": len(scales), "order": len(orders)}
    return {
        "F": Output({"q": len(q), **per_scale}, attrs={"long_name": "fluctuation function"}),
        "n_segments": Output(per_scale, np.int64, {"long_name": "segments, flat ones included"}),
        "n_flat": Output(per_scale, np.int64, {"long_name": "segments without fluctuation"}),
    }


def cube_coords(q: np.ndarray, scales: np.ndarray, orders: Sequence[int], batch: Batch) -> dict[Any, Any]:
    return {"q": q, **scale_coords(scales, batch), "order": np.array(orders, dtype=np.int64)}


def uses_fused(engine: str, batch: Batch, backend: str | None, method: str, *, has_twin: bool) -> bool:
    """Whether the compiled twin runs: it does wherever it can, unless the portable code is asked for."""
    possible = has_twin and runs_on_numpy(batch.data, backend)
    if check_choice("engine", engine, ENGINES) == "fused" and not possible:
        reason = "runs on NumPy blocks only; pass backend='numpy', or" if has_twin else f"does not exist for {method};"
        raise ValueError(f"engine='fused' {reason} use engine='auto'")
    return possible and engine != "portable"


def fluctuation_cube(
    batch: Batch,
    kernel: VarianceKernel,
    *,
    method: str,
    scales: Any,
    rule: ScaleRule,
    q: np.ndarray,
    orders: Sequence[int],
    parameters: Mapping[str, Any],
    gaps: str,
    integrate: int,
    backend: str | None,
    engine: str,
    twin: Callable[..., Arrays] | None = None,
    can_split: bool = True,
    unit_power: int = 1,
    footprint: float = 1.0,
) -> xr.Dataset:
    """Run a variance kernel over a batch. `q` and `orders` are already checked; the rest is checked here.

    `parameters` become attributes. `fit` reads two of them: ``slope_offset``, which it takes off the slope, and
    ``support_dimension``, a number (1 if absent) or "fitted" for the decay of ``n_segments`` with the scale.
    `twin` is the compiled counterpart of screening, `kernel` and the q-th order means together.
    """
    integrate = check_integrate(integrate)
    scales, defaults = choose_scales(scales, batch, rule)
    min_length = shortest_usable(scales, defaults)
    settings: dict[str, Any] = {"scales": within_reach(scales, batch.width), "q": q, "integrate": integrate}
    fused = uses_fused(engine, batch, backend, method, has_twin=twin is not None)
    if twin is not None and fused:
        function = partial(_call_twin, twin=twin, min_length=min_length, **settings)
    else:
        function = partial(fluctuation_function, kernel=kernel, unit_power=unit_power, **settings)
    return map_series(
        batch,
        function,
        cube_outputs(q, scales, orders),
        method=method,
        parameters={**parameters, **defaults, "integrate": integrate, "engine": "fused" if fused else "portable"},
        coords=cube_coords(q, scales, orders, batch),
        gaps=gaps,
        can_split=can_split,
        min_length=min_length,
        backend=backend,
        footprint=0.25 if fused else footprint,
        screens_itself=fused,
    )


def _call_twin(block: Block, *, twin: Callable[..., Arrays], **settings: Any) -> Arrays:
    return twin(block.values, resolution=block.resolution, threads=block.threads, **settings)
