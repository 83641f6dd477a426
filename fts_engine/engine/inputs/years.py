"""Calendar years as blocks."""

import numpy as np
import xarray as xr

from fts_engine.engine.inputs.batch import Batch

_DAYS_IN_YEAR = 365.25


def split_into_years(batch: Batch, start_month: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Every year from the first to the last, its number of samples, and the number that a whole year has.

    A year that does not start in January is named after the calendar year in which it ends.
    """
    time = batch.core_coords.get(batch.core_dims[-1])
    dates = None if time is None else xr.DataArray(time.values)
    if dates is None or not hasattr(getattr(dates, "dt", None), "year"):
        raise ValueError(
            "block='year' needs dates: a DataArray with a date coordinate on its time dimension, or a pandas object "
            "with a DatetimeIndex. Without them, give the block in samples"
        )
    steps = np.diff(dates.values).astype("timedelta64[us]") / np.timedelta64(1, "D")
    if not steps.size or not np.all(steps >= 0) or not steps.any():
        raise ValueError(
            "block='year' needs two or more dates in ascending order, none of them missing; sort x by time"
        )
    year = dates.dt.year.values + ((dates.dt.month.values >= start_month) & (start_month > 1))
    lengths = np.bincount(year - year[0])
    # The inner years tell how many samples a year has even where some days never have one, as with trading days.
    inner = np.sort(lengths[1:-1][lengths[1:-1] > 0])
    whole = inner[(inner.size - 1) // 2] if inner.size else round(_DAYS_IN_YEAR / np.median(steps[steps > 0]))
    return year[0] + np.arange(lengths.size), lengths, max(1, int(whole))
