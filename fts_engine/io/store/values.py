"""Values and attributes in the forms that Zarr holds, and back."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

TEXT = "string"
_TIME_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_CALENDAR_UNITS = "microseconds since 1970-01-01"


def plain_attrs(attrs: Mapping[Any, Any], owner: str) -> dict[str, Any]:
    """Attributes as JSON holds them: arrays and tuples become lists."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind not in "mM":
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return [plain(item) for item in value]
        if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
            return {key: plain(item) for key, item in value.items()}
        if value is None or isinstance(value, str | int | float):
            return value
        raise TypeError

    result = {}
    for name, value in attrs.items():
        try:
            result.update(plain({name: value}))
        except TypeError:
            raise ValueError(
                f"the attribute {name!r} of {owner} is {value!r:.60}; a store holds text, numbers and lists of them"
            ) from None
    return result


def without_pandas_types(variable: xr.Variable) -> tuple[xr.Variable, dict[str, str]]:
    """Zoned stamps as instants in UTC, and periods as their starts, with the attributes that bring them back."""
    dtype = variable.dtype
    if isinstance(dtype, pd.DatetimeTZDtype):
        values, coding = pd.DatetimeIndex(variable.data).tz_convert(None), {"time_zone": _zone_name(dtype.tz)}
    elif isinstance(dtype, pd.PeriodDtype):
        periods = pd.PeriodIndex(variable.data)
        values, coding = periods.to_timestamp(), {"period_frequency": periods.freqstr}
    else:
        return variable, {}
    return xr.Variable(variable.dims, values.to_numpy(), variable.attrs), coding


def with_pandas_types(values: Any, coding: Mapping[str, str]) -> Any:
    if "time_zone" in coding:
        return pd.DatetimeIndex(np.asarray(values), tz="UTC").tz_convert(coding["time_zone"])
    if "period_frequency" in coding:
        return pd.PeriodIndex(pd.DatetimeIndex(np.asarray(values)), freq=coding["period_frequency"])
    return values


def _zone_name(zone: Any) -> str:
    """A zone whose name pandas cannot read back gives way to UTC, which keeps the instants."""
    try:
        return str(pd.DatetimeTZDtype(tz=str(zone)).tz)
    except (ValueError, KeyError, TypeError):
        return "UTC"


def storage_of(name: str, variable: xr.Variable) -> tuple[np.dtype, str, dict[str, str]]:
    """The variable's dtype, the Zarr data type that holds it, and the CF attributes by which others decode that."""
    dtype = variable.dtype if isinstance(variable.dtype, np.dtype) else np.dtype(object)
    dtype = dtype if dtype.isnative else dtype.newbyteorder("=")
    if dtype.kind == "O" and variable.chunks is None:
        return dtype, *_storage_of_objects(name, np.asarray(variable.values, dtype=object).ravel().tolist())
    if dtype.kind in "UOS":
        return dtype, TEXT, {}
    if dtype.kind == "T":
        return np.dtype("T"), TEXT, {}
    if dtype.kind in "mM" and (unit := _TIME_UNITS.get(np.datetime_data(dtype.str)[0])):
        if dtype.kind == "m":
            return dtype, "int64", {"units": unit, "dtype": dtype.name}
        return dtype, "int64", {"units": f"{unit} since 1970-01-01", "calendar": "proleptic_gregorian"}
    if dtype.kind in "biufc" and dtype.itemsize <= (16 if dtype.kind == "c" else 8):
        return dtype, dtype.name, {}
    raise ValueError(f"{name!r} holds {dtype}, which a store cannot; convert it with astype, or drop it")


def _storage_of_objects(name: str, items: list[Any]) -> tuple[str, dict[str, str]]:
    if all(isinstance(item, str) for item in items):
        return TEXT, {}
    if all(hasattr(item, "calendar") for item in items):  # the dates of climate models
        return "int64", {"units": _CALENDAR_UNITS, "calendar": items[0].calendar}
    if all(isinstance(item, int | float | np.number) for item in items) and np.array(items).dtype.kind in "biuf":
        return np.array(items).dtype.name, {}
    kinds = ", ".join(sorted({type(item).__name__ for item in items}))
    raise ValueError(f"{name!r} holds Python objects ({kinds}); convert it with astype(str), or drop it")


def to_stored(values: np.ndarray, stored: str, coding: Mapping[str, str]) -> np.ndarray:
    if stored == TEXT:
        return (np.char.decode(values, "latin-1") if values.dtype.kind == "S" else values).astype(object)
    if values.dtype.kind == "O" and "calendar" in coding:
        import cftime

        values = np.asarray(cftime.date2num(values, coding["units"], coding["calendar"]))
    return values.astype(np.dtype(stored).newbyteorder("<"), copy=False)


def from_stored(values: np.ndarray, dtype: np.dtype, coding: Mapping[str, str]) -> np.ndarray:
    if dtype.kind == "S":
        values = np.char.encode(values.astype(str), "latin-1")
    if dtype.kind == "O" and "calendar" in coding:
        import cftime

        values = np.asarray(cftime.num2date(values, coding["units"], coding["calendar"]))
    if dtype.kind in "US":  # another program may have written longer text
        values = values.astype(dtype.kind)
        dtype = np.promote_types(dtype, values.dtype)
    return values.astype(dtype, copy=False)


def fill_value(stored: str) -> Any:
    return "" if stored == TEXT else math.nan if np.dtype(stored).kind in "fc" else np.dtype(stored).type(0)
