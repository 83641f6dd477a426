"""Runs a check on each record of a batch, lazily if the batch is lazy."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine.blocks import Block, Output
from fts_engine.engine.inputs.batch import Batch
from fts_engine.engine.mapping import map_blocks
from fts_engine.kernels.arrays import Arrays, to_host
from fts_engine.kernels.records import Status, integrated, normalised, screen

Check = Callable[[np.ndarray], Mapping[str, Any]]
_SHORTEST = 32


def check_records(batch: Batch, check: Check, outputs: Mapping[str, Output], integrate: int = 0) -> xr.Dataset:
    """``check(values)`` of each sound record, with its gaps closed. The others get NaN or False, and no warning."""
    function = partial(_check_block, check=check, outputs=outputs, integrate=integrate)
    return map_blocks(batch, function, outputs, method="assumptions")


def _check_block(block: Block, *, check: Check, outputs: Mapping[str, Output], integrate: int) -> Arrays:
    records = screen(to_host(block.values).astype(np.float64), np)
    records = integrated(normalised(records, np)[0], integrate, np)
    found = {
        name: np.full((block.rows.size, *output.shape), np.dtype(output.dtype).kind == "f" and np.nan, output.dtype)
        for name, output in outputs.items()
    }
    values = records.with_nan(np)
    for row in np.flatnonzero((records.status == Status.OK) & (records.count >= _SHORTEST)):
        with np.errstate(all="ignore"):
            for name, value in check(values[row][~np.isnan(values[row])]).items():
                found[name][row] = value
    return found
