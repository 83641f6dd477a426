"""Steps in front of a method: series in, series out.

Each takes any input that the methods take, and returns a DataArray that is lazy if the input is. A DataArray keeps its
dimensions, labels and attributes; other input comes back as (series, time). Missing values stay missing.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from fts_engine.engine.arguments import check_choice, check_flag, check_integer, check_number
from fts_engine.engine.backends import resolution_of
from fts_engine.engine.blocks import Block, Output
from fts_engine.engine.inputs.batch import Batch, as_batch
from fts_engine.engine.mapping import map_blocks
from fts_engine.engine.runners.aligned import as_series
from fts_engine.engine.status import first_few, warn
from fts_engine.engine.types import Backend, Dim, SeriesInput
from fts_engine.kernels.arrays import Array, Arrays, count_true
from fts_engine.kernels.detrending import preprocessing

__all__ = ["coarse_grain", "deseasonalize", "increments", "log_returns"]

_CALENDAR_PERIODS = ("calendar_day", "calendar_month")


def coarse_grain(
    x: SeriesInput, factor: int, min_count: int | None = None, dim: Dim = None, backend: Backend = None
) -> xr.DataArray:
    """The means of consecutive blocks of `factor` values, each labelled with its first time.

    A block with fewer than `min_count` values present (default: all) is missing, and an incomplete last one is dropped.
    `x`, `dim` and `backend` are as in `mfdfa`.
    """
    batch = as_batch(x, dim)
    factor = check_integer("factor", factor, 1, batch.width)
    min_count = factor if min_count is None else check_integer("min_count", min_count, 1, factor)
    kernel = partial(preprocessing.block_means, factor=factor, min_count=min_count)
    kept = slice(0, batch.width - batch.width % factor, factor)
    result = _transformed(x, batch, kernel, f"coarse_grain(factor={factor}, min_count={min_count})", kept, backend)
    for name, power in (("sampling_interval", 1), ("sampling_rate", -1)):
        if isinstance(result.attrs.get(name), int | float | np.number):
            result.attrs[name] = result.attrs[name] * float(factor) ** power
    return result


def deseasonalize(
    x: SeriesInput,
    period: float | str | None = None,
    standardize: bool = False,
    dim: Dim = None,
    backend: Backend = None,
) -> xr.DataArray:
    """Each value less the mean of all values of its series at the same phase of a cycle.

    `period` is the cycle's length in samples, or "calendar_day" (the default) or "calendar_month" for data with dates.
    `standardize` also divides by each phase's standard deviation, which removes a cycle in the variance.
    `x`, `dim` and `backend` are as in `mfdfa`.
    """
    batch = as_batch(x, dim)
    period = "calendar_day" if period is None else period
    standardize = check_flag("standardize", standardize)
    phase = np.unique(_phases(batch, period), return_inverse=True)[1]
    members = preprocessing.phase_members(phase)
    kernel = partial(preprocessing.anomalies, phase=phase, members=members, standardize=standardize)
    step = f"deseasonalize(period={period}, standardize={standardize})"
    return _transformed(x, batch, kernel, step, slice(None), backend, keeps_unit=not standardize)


def increments(x: SeriesInput, lag: int = 1, dim: Dim = None, backend: Backend = None) -> xr.DataArray:
    """The differences x[i] − x[i − lag], labelled with the later time. One with a missing value is missing.

    `x`, `dim` and `backend` are as in `mfdfa`.
    """
    batch = as_batch(x, dim)
    lag = _check_lag(lag, batch)
    kernel = partial(preprocessing.differences, lag=lag)
    return _transformed(x, batch, kernel, f"increments(lag={lag})", slice(lag, None), backend)


def log_returns(x: SeriesInput, lag: int = 1, dim: Dim = None, backend: Backend = None) -> xr.DataArray:
    """ln(x[i] / x[i − lag]), labelled with the later time.

    A value that is zero or negative counts as missing, and an eager call warns of it.
    `x`, `dim` and `backend` are as in `mfdfa`.
    """
    batch = as_batch(x, dim)
    lag = _check_lag(lag, batch)
    kernel = partial(preprocessing.log_ratios, lag=lag)
    step = f"log_returns(lag={lag})"
    return _transformed(x, batch, kernel, step, slice(lag, None), backend, keeps_unit=False, needs_positive=True)


def _check_lag(lag: int, batch: Batch) -> int:
    if (lag := check_integer("lag", lag, 1)) >= batch.width:
        raise ValueError(f"lag={lag} needs series of more than {lag} values, and x has {batch.width}")
    return lag


def _phases(batch: Batch, period: float | str) -> np.ndarray:
    """A whole number for each position, the same at the same phase."""
    if not isinstance(period, str):
        period = check_number("period", period, 1)
        if 2 * period > batch.width:
            raise ValueError(f"period={period:g} must fit twice into the {batch.width} values of x")
        return np.floor(np.arange(batch.width) % period).astype(np.int64)

    check_choice("period", period, _CALENDAR_PERIODS)
    time = batch.core_coords.get(batch.core_dims[-1])
    dates = None if time is None or time.dtype.kind not in "MO" else getattr(xr.DataArray(time), "dt", None)
    if time is None or dates is None or time.isnull().any():
        raise ValueError(
            f"period={period!r} needs a date for every value, as the coordinate {batch.core_dims[-1]!r}; "
            "without dates, give the period in samples, such as period=365"
        )
    phase = dates.month.values * 32 + (dates.day.values if period == "calendar_day" else 0)
    phases, phases_by_year = np.unique(phase).size, np.unique(phase + 512 * dates.year.values).size
    if phases_by_year < 2 * (phases - 1) or phases_by_year == phases:  # 29 February may come only once
        raise ValueError(f"period={period!r} needs at least two years of data, or the mean would be the data itself")
    return phase


def _transformed(
    x: SeriesInput,
    batch: Batch,
    kernel: Callable[..., Array],
    step: str,
    kept: slice,
    backend: Backend,
    *,
    keeps_unit: bool = True,
    needs_positive: bool = False,
) -> xr.DataArray:
    """Run the kernel, whose values belong to the `kept` positions of the input, and put the labels back."""
    time = batch.core_dims[-1]
    positions = range(batch.width)[kept]
    single = resolution_of(batch.data) > np.finfo(np.float64).eps  # then the rule on flat segments must still know
    outputs = {"series values": Output({time: len(positions)}, np.float32 if single else np.float64)}
    if needs_positive:
        outputs["not positive"] = Output(dtype=np.int64)
    coords = {name: coord.isel({time: kept}) for name, coord in batch.core_coords.items()}
    if "length" in batch.coords and (length := batch.coords["length"]).dtype.kind in "iu":
        coords["length"] = length.copy(data=np.maximum(length.values - positions.start, 0) // positions.step)
    function = partial(_call, kernel=kernel, needs_positive=needs_positive)
    found = map_blocks(batch, function, outputs, method=step.partition("(")[0], coords=coords, backend=backend)

    if needs_positive and not batch.is_lazy and (counts := found["not positive"].values.ravel()).any():
        names = first_few(np.flatnonzero(counts), batch.names())
        warn(f"{counts.sum()} values are zero or negative and count as missing ({names}); increments takes any sign")
    result = as_series(found["series values"], x, batch, step)
    if not keeps_unit:
        result.attrs.pop("units", None)
    return result


def _call(block: Block, *, kernel: Callable[..., Array], needs_positive: bool) -> Arrays:
    counts = {"not positive": count_true(block.values <= 0, block.xp)} if needs_positive else {}
    return {"series values": kernel(block.values, block.xp), **counts}
