"""Turns whatever the user passes into a `Batch`: the values, untouched, with their labels."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import array_api_compat
import numpy as np
import pandas as pd
import xarray as xr

from fts_engine.kernels.arrays import Array, to_host


@dataclass(frozen=True)
class Ragged:
    """Host series of different lengths. Only a block at a time is padded into a rectangle."""

    rows: Sequence[np.ndarray]
    width: int
    dtype: np.dtype

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.width

    def padded(self, first: int = 0, stop: int | None = None) -> np.ndarray:
        rows = self.rows[first:stop]
        block = np.empty((len(rows), self.width), self.dtype)
        for target, row in zip(block, rows, strict=True):
            target[: row.size] = row
            target[row.size :] = np.nan
        return block


@dataclass(frozen=True)
class Batch:
    """Series with their labels. `data` has the batch dimensions first, and then time (or a surface's two axes)."""

    data: Array | Ragged
    dims: tuple[Hashable, ...]
    core_dims: tuple[Hashable, ...] = ("time",)
    coords: Mapping[Hashable, xr.Variable] = field(default_factory=dict)  # those over the batch dimensions alone
    core_coords: Mapping[Hashable, xr.Variable] = field(default_factory=dict)  # those that involve time
    attrs: Mapping[Hashable, Any] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape[: len(self.dims)])

    @property
    def core_shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape[len(self.dims) :])

    @property
    def size(self) -> int:
        """The number of series."""
        return math.prod(self.shape)

    @property
    def width(self) -> int:
        """The length of the time axis, padding included."""
        return self.data.shape[-1]

    @property
    def is_lazy(self) -> bool:
        return array_api_compat.is_dask_array(self.data)

    def known_lengths(self) -> np.ndarray | None:
        """Each series' length without its padding, where that can be told without computing or leaving the device."""
        if isinstance(self.data, Ragged):
            return np.array([_unpadded_length(row) for row in self.data.rows])
        if isinstance(self.data, np.ndarray) and len(self.core_dims) == 1:
            padded = np.isnan(self.data[..., 0]) | np.isnan(self.data[..., -1])
            lengths = np.full(self.shape, self.width)
            for place in np.argwhere(padded):
                lengths[tuple(place)] = _unpadded_length(self.data[tuple(place)])
            return lengths.ravel()
        if "length" in self.coords and self.coords["length"].dtype.kind in "iu":
            return np.minimum(self.coords["length"].values.ravel(), self.width)
        return None

    def dense(self) -> "Batch":
        """The same batch with ragged series padded into one array."""
        return replace(self, data=self.data.padded()) if isinstance(self.data, Ragged) else self

    def check_free(self, *names: Hashable) -> None:
        for name in set(names) & set(self.dims):
            raise ValueError(f"x has a dimension {name!r}, a name that the result needs; rename it with x.rename")

    def names(self) -> "SeriesNames":
        return SeriesNames(
            {dim: self.coords[dim].values if dim in self.coords else None for dim in self.dims}, self.shape
        )


@dataclass(frozen=True)
class SeriesNames:
    """Names a series in a message, from its flat index."""

    labels: Mapping[Hashable, np.ndarray | None]
    shape: tuple[int, ...]

    def __call__(self, row: int) -> str:
        places = np.unravel_index(row, self.shape)
        return ", ".join(
            f"{dim} {place if labels is None else labels[place]}"
            for (dim, labels), place in zip(self.labels.items(), places, strict=True)
        )


def as_batch(x: Any, dim: Hashable | Sequence[Hashable] | None = None, *, core_ndim: int = 1) -> Batch:
    """Accept an array of any library, a DataArray, a pandas object, or a list or dict of series."""
    if isinstance(x, Batch):
        return x
    if isinstance(x, xr.Dataset):
        raise ValueError(f"x is a Dataset; pass one of its variables: {', '.join(map(str, x.data_vars))}")
    if isinstance(x, xr.DataArray):
        batch = _from_data_array(x, dim, core_ndim)
    elif dim not in (None, "time"):
        raise ValueError(f"dim={dim!r} needs a DataArray; in other input, time is the last axis")
    elif isinstance(x, pd.Series | pd.DataFrame) and core_ndim == 1:
        batch = _from_pandas(x)
    elif isinstance(x, Mapping) and core_ndim == 1:
        batch = _from_rows(list(x.values()), list(x))
    elif isinstance(x, list | tuple) and core_ndim == 1 and x and _is_sequence(x[0]):
        batch = _from_rows(x, None)
    else:
        batch = _from_array(x, core_ndim)
    if any(math.isnan(size) for size in batch.data.shape):
        raise ValueError("x has chunks of unknown size; call x.compute_chunk_sizes() first")
    if batch.size == 0:
        raise ValueError(f"x holds no series: its shape is {tuple(batch.data.shape)}")
    if 0 in batch.core_shape:  # a missing value stands in, so that empty series get their status like any other
        batch = replace(batch, data=np.full(batch.shape + (1,) * core_ndim, np.nan), core_coords={})
    return batch


def _from_array(x: Any, core_ndim: int) -> Batch:
    data = _numeric(x)
    if data.ndim not in (core_ndim, core_ndim + 1):
        raise ValueError(
            f"x has shape {tuple(data.shape)}; an array needs {core_ndim} or {core_ndim + 1} axes, "
            "and more go in an xarray.DataArray that names them"
        )
    data = data[None, ...] if data.ndim == core_ndim else data
    core_dims = ("time",) if core_ndim == 1 else ("y", "x")
    return Batch(data, ("series",), core_dims, _series_coord(range(0 if math.isnan(data.shape[0]) else data.shape[0])))


def _from_data_array(x: xr.DataArray, dim: Any, core_ndim: int) -> Batch:
    if dim is None:
        core = ("time",) if core_ndim == 1 and "time" in x.dims else x.dims[-core_ndim:]
    else:
        core = tuple(dim) if isinstance(dim, list | tuple) else (dim,)
    if len(set(core)) != core_ndim or not set(core) <= set(x.dims):
        raise ValueError(f"dim={dim!r} must name {core_ndim} of the dimensions of x, which are {x.dims}")
    if x.ndim == core_ndim:
        if "series" in core:
            raise ValueError("x has only the dimension 'series'; name its time axis 'time'")
        x = x.expand_dims("series") if "series" in x.coords else x.expand_dims(series=[0])
    x = x.transpose(..., *core)
    for name, index in list(x.indexes.items()):
        if isinstance(index, pd.MultiIndex) and name in x.dims:  # Zarr cannot hold one; its levels stay as labels
            x = x.reset_index(name)
    coords = {name: coord.variable for name, coord in x.coords.items()}
    on_batch = {name: coord for name, coord in coords.items() if not set(coord.dims) & set(core)}
    on_core = {name: coord for name, coord in coords.items() if name not in on_batch}
    return Batch(_numeric(x.data), x.dims[:-core_ndim], core, on_batch, on_core, dict(x.attrs))


def _from_pandas(x: pd.Series | pd.DataFrame) -> Batch:
    frame = x.to_frame() if isinstance(x, pd.Series) else x
    for name, dtype in frame.dtypes.items():
        if not pd.api.types.is_numeric_dtype(dtype) or pd.api.types.is_complex_dtype(dtype):
            raise ValueError(f"column {name!r} holds {dtype}, not real numbers; drop it or make it the index")
    single = all(dtype == np.float32 for dtype in frame.dtypes)
    values = frame.to_numpy(dtype=np.float32 if single else np.float64, na_value=np.nan).T
    index = frame.index.tz_localize(None) if isinstance(frame.index, pd.DatetimeIndex) else frame.index
    time = {} if isinstance(index, pd.RangeIndex | pd.MultiIndex) else {"time": xr.Variable("time", index.to_numpy())}
    return Batch(values, ("series",), coords=_series_coord(list(frame.columns)), core_coords=dict(time.items()))


def _from_rows(rows: Sequence[Any], labels: list[Any] | None) -> Batch:
    if not rows:
        raise ValueError("x holds no series")
    names = range(len(rows)) if labels is None else labels
    if any(array_api_compat.is_dask_array(row.data if isinstance(row, xr.DataArray) else row) for row in rows):
        return Batch(_stack_lazily(rows, names), ("series",), coords=_series_coord(names))
    arrays = [to_host(_one_series(row, name)) for row, name in zip(rows, names, strict=True)]
    dtype = np.dtype(np.float32 if all(array.dtype == np.float32 for array in arrays) else np.float64)
    return Batch(Ragged(arrays, max(array.size for array in arrays), dtype), ("series",), coords=_series_coord(names))


def _stack_lazily(rows: Sequence[Any], names: Sequence[Any]) -> Array:
    import dask.array as da

    arrays = [da.asarray(_one_series(row, name)).astype(float) for row, name in zip(rows, names, strict=True)]
    width = max(array.size for array in arrays)
    return da.stack([da.pad(array, (0, width - array.size), constant_values=np.nan).rechunk(-1) for array in arrays])


def _one_series(row: Any, name: Any) -> Array:
    if isinstance(row, pd.Series):
        return np.asarray(_from_pandas(row).data)[0]
    values = _numeric(row.data if isinstance(row, xr.DataArray) else row, f"series {name!r}")
    if values.ndim == 2 and values.shape[0] == 1:
        values = values[0, :]
    if values.ndim != 1:
        raise ValueError(f"series {name!r} has shape {tuple(values.shape)}; each series must be 1-D")
    return values


def _numeric(x: Any, name: str = "x") -> Array:
    """The values as an array of real numbers, with NaN for masked ones."""
    if isinstance(x, str | bytes) or hasattr(x, "__fspath__"):
        raise ValueError(f"{name} is the text {str(x)!r}, not numbers; to analyse a file, pass fts.read(path)")
    if isinstance(x, np.ma.MaskedArray):
        values = _numeric(x.data, name)
        return np.where(np.ma.getmaskarray(x), np.nan, values) if np.ma.is_masked(x) else values
    if not isinstance(x, np.ndarray | np.generic) and array_api_compat.is_array_api_obj(x):
        kinds = ("real floating", "integral", "bool")
        if not array_api_compat.array_namespace(x).isdtype(x.dtype, kinds):
            raise ValueError(f"{name} holds {x.dtype}, not real numbers")
        return x.detach() if array_api_compat.is_torch_array(x) else x
    try:
        values = np.asarray(x)
        values = values.astype(np.float64) if values.dtype == object else values
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None
    if values.dtype.kind not in "fiub":
        raise ValueError(f"{name} holds {values.dtype}, not real numbers")
    return values


def _series_coord(labels: Sequence[Any]) -> dict[Hashable, xr.Variable]:
    if isinstance(labels, range):
        values = np.arange(len(labels))
    elif all(isinstance(label, int | float | np.number) for label in labels):
        values = np.array(labels)
    else:
        values = np.array([str(label) for label in labels])
    return {"series": xr.Variable("series", values)}


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _unpadded_length(row: np.ndarray) -> int:
    if row.size and not (np.isnan(row[0]) or np.isnan(row[-1])):
        return row.size
    present = np.flatnonzero(~np.isnan(row))
    return int(present[-1] - present[0] + 1) if present.size else 0
