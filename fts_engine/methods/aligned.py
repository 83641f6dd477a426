"""Runs a kernel that needs unbroken records, and puts what it returns back on the input's time axis."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine.arguments import GAPS, check_choice
from fts_engine.engine.blocks import Block, Output
from fts_engine.engine.inputs import Batch, SeriesNames
from fts_engine.engine.mapping import map_series
from fts_engine.kernels.arrays import Array, Arrays, Namespace, full, to_host
from fts_engine.kernels.records import by_length, close_gaps, first_gap, normalised, screen


def map_aligned(
    batch: Batch,
    kernel: Callable[[Array, float, Namespace], Arrays],
    outputs: Mapping[str, Output],
    *,
    in_data_units: Collection[str],
    method: str,
    gaps: str,
    min_length: int,
    parameters: Mapping[str, Any],
    coords: Mapping[Any, Any] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """`map_series` for ``kernel(values, resolution, xp)``, which gets rectangles of normalised values without gaps.

    Outputs with time as their last dimension get back the input's padding, gaps and time coordinates.
    """
    refuses = check_choice("gaps", gaps, GAPS) != "join"
    aligned = _Aligned(
        kernel,
        timed=tuple(name for name, output in outputs.items() if batch.core_dims[0] in output.dims),
        in_data_units=tuple(in_data_units),
        refusal=(batch.names(), method) if refuses else None,
        min_length=min_length,
    )
    # The engine leaves the gaps open, since their places are needed here.
    result = map_series(
        batch,
        aligned,
        outputs,
        method=method,
        parameters=parameters,
        coords={**batch.core_coords, **(coords or {})},
        screens_itself=True,
        **settings,
    )
    return result.assign_attrs(gaps=gaps)


@dataclass(frozen=True)
class _Aligned:
    kernel: Callable[[Array, float, Namespace], Arrays]
    timed: tuple[str, ...]
    in_data_units: tuple[str, ...]
    refusal: tuple[SeriesNames, str] | None
    min_length: int

    def __call__(self, block: Block) -> Arrays:
        xp = block.xp
        if self.refusal and (gap := first_gap(block.values, xp)):
            name_of, method = self.refusal
            raise ValueError(
                f"{name_of(block.rows[gap[0]])} has a missing value at position {gap[1]}; "
                f"{method} cannot split a series at its gaps; use gaps='join' to close them"
            )
        records = screen(close_gaps(block.values, xp), xp, min_length=self.min_length, resolution=block.resolution)
        records, unit = normalised(records, xp)
        width = block.values.shape[-1]

        def to_full_width(values: Array) -> Arrays:
            found = self.kernel(values, records.resolution, xp)
            for name in self.timed if values.shape[-1] < width else ():
                rest = full((*found[name].shape[:-1], width - values.shape[-1]), False, found[name], xp)
                found[name] = xp.concat([found[name], rest], axis=-1)
            return found

        found = {name: to_host(part) for name, part in by_length(records, to_full_width, xp).items()}
        for name in self.in_data_units:
            found[name] = found[name] * to_host(unit).reshape(-1, *[1] * (found[name].ndim - 1))
        if records.present is not None:
            missing = to_host(xp.isnan(block.values))
            found.update({name: _reopened(found[name], missing) for name in self.timed})
        return {**found, "status": records.status, "n_values": records.count}


def _reopened(closed: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Values (series, ..., time) moved from the start of each row to the places that are not `missing`."""
    missing = np.expand_dims(missing, tuple(range(1, closed.ndim - 1)))
    spread = np.take_along_axis(closed, np.cumsum(~missing, axis=-1) - 1, axis=-1)
    return np.where(missing, np.nan if closed.dtype.kind == "f" else closed.dtype.type(0), spread)
