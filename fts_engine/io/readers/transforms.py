"""Applies the transforms that were asked for, through `fts.preprocess`."""

from dataclasses import replace

import numpy as np
import xarray as xr

from fts_engine.io.readers.options import Options
from fts_engine.io.readers.problems import Note, ReadError, option
from fts_engine.io.readers.tables.table import Record, Sampling


def transform_array(
    array: xr.DataArray, options: Options, sampling: Sampling | None, notes: list[Note]
) -> xr.DataArray:
    if not options.transforms:
        return array
    from fts_engine import preprocess

    for name in options.transforms:
        if name == "deseasonalize":
            if options.period is None and ("time" not in array.coords or array["time"].dtype.kind not in "MO"):
                raise ReadError(
                    f"without dates, deseasonalizing needs the cycle's length in samples as {option('period')}"
                )
            calendar = "calendar_month" if sampling and sampling.unit == "months" else "calendar_day"
            try:
                array = preprocess.deseasonalize(array, options.period or calendar)
            except ValueError as error:
                raise ReadError(str(error)) from None
        elif array.sizes["time"] > 1:
            if name == "log_returns" and array.chunks is None and (count := int((array.values <= 0).sum())):
                text = f"{count:,} values are zero or negative, so their log returns are missing"
                notes.append(Note("values without a logarithm", text))
                array = array.where(array > 0)
            array = getattr(preprocess, name)(array)
        else:
            array = xr.full_like(array, np.nan)
    return array


def transform_record(record: Record, options: Options, notes: list[Note]) -> Record:
    """Each series is transformed by itself, since each may have dates of its own."""
    if not options.transforms or not record.values.size:
        return record
    array = xr.DataArray(record.values, {} if record.dates is None else {"time": record.dates}, "time")
    array = transform_array(array, options, record.sampling, notes)
    return replace(record, values=array.values, dates=None if record.dates is None else array["time"].values)
