"""Turns whatever the user passes into a `Batch`: the values, in the order of time, with their labels."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import array_api_compat
import numpy as np
import pandas as pd
import xarray as xr

from fts_engine.engine.gpu.inputs import stacked_on_gpu, unpadded_lengths
from fts_engine.engine.inputs.notes import Note, tell
from fts_engine.engine.inputs.tables import Columns, as_columns, stacked_records
from fts_engine.engine.inputs.time import coordinates
from fts_engine.engine.inputs.time.axis import TimeAxis, labelled_axis, separate_axis
from fts_engine.engine.inputs.time.coordinates import ELAPSED, OWN
from fts_engine.engine.inputs.time.dimension import orientation_notes, stamps_along, time_dimension
from fts_engine.engine.inputs.time.sampling import Sampling
from fts_engine.engine.inputs.time.stamps import Stamps, as_stamps
from fts_engine.engine.inputs.time.timeline import AS_GIVEN, Timeline, examine
from fts_engine.engine.inputs.values import labelled_values, numeric, picked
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
    time: TimeAxis = field(default_factory=TimeAxis)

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

    @property
    def sampling(self) -> Sampling | None:
        return self.time.sampling

    def making_room(self, dim: str) -> "Batch":
        """The batch with `dim` as ``input_<dim>``, if an earlier call has made the dimension that this one needs."""
        if dim not in self.dims or "fts_version" not in self.attrs:
            return self
        new = f"input_{dim}"
        while new in self.dims:
            new = f"input_{new}"

        def renamed(names: Sequence[Hashable]) -> tuple[Hashable, ...]:
            return tuple(new if name == dim else name for name in names)

        coords = {renamed([name])[0]: xr.Variable(renamed(c.dims), c.data, c.attrs) for name, c in self.coords.items()}
        return replace(self, dims=renamed(self.dims), coords=coords)

    def known_lengths(self) -> np.ndarray | None:
        """Each series' length without its padding, where that can be told without computing."""
        if isinstance(self.data, Ragged):
            return np.array([_unpadded_length(row) for row in self.data.rows])
        if isinstance(self.data, np.ndarray) and len(self.core_dims) == 1:
            padded = np.isnan(self.data[..., 0]) | np.isnan(self.data[..., -1])
            lengths = np.full(self.shape, self.width)
            for place in np.argwhere(padded):
                lengths[tuple(place)] = _unpadded_length(self.data[tuple(place)])
            return lengths.ravel()
        if not self.is_lazy and len(self.core_dims) == 1:
            return unpadded_lengths(self.data)
        if "length" in self.coords and self.coords["length"].dtype.kind in "iu":
            return np.minimum(self.coords["length"].values.ravel(), self.width)
        return None

    def dense(self) -> "Batch":
        """The same batch with ragged series padded into one array."""
        return replace(self, data=self.data.padded()) if isinstance(self.data, Ragged) else self

    def check_free(self, *names: Hashable) -> None:
        for name in set(names) & set(self.dims):
            raise ValueError(f"x has a dimension {name!r}, a name that the result needs; rename it with x.rename")

    def at(self, places: slice | np.ndarray) -> "Batch":
        """The values at these places in time, with their labels. The `time` axis is the caller's to set."""
        dim = self.core_dims[-1]
        coords = {name: coord.isel({dim: places}) for name, coord in self.core_coords.items()}
        return replace(self, data=picked(self.dense().data, places), core_coords=coords)

    def thinned(self, kept: slice) -> "Batch":
        """Every so many values from some place on, with labels that say so."""
        places, time = range(self.width)[kept], self.time
        if len(places) == self.width:
            return self
        sampling = time.sampling and Sampling(time.sampling.interval * places.step, time.sampling.unit)
        time = replace(time, stamps=time.stamps and time.stamps[kept], sampling=sampling)
        lengths, from_start = None, False
        if (length := self.coords.get("length")) is not None and length.dtype.kind in "iu":
            lengths = np.maximum(length.values - places.start, 0) // places.step
            from_start = coordinates.is_from_start(length, self.core_coords)
        rates: dict[Hashable, float] = {
            name: self.attrs[name] * float(places.step) ** power
            for name, power in (("sampling_interval", 1), ("sampling_rate", -1))
            if isinstance(self.attrs.get(name), int | float | np.number) and places.step > 1
        }
        thinned = replace(self.at(kept), attrs={**self.attrs, **rates}).with_time(time, lengths, from_start=from_start)
        was_told = time.name in self.core_coords and coordinates.is_marked(self.core_coords[time.name])
        return told(thinned) if was_told else thinned

    def with_time(self, time: TimeAxis, lengths: np.ndarray | None = None, *, from_start: bool = False) -> "Batch":
        """The batch on this axis. What its labels said of the step and the `lengths` is said anew, or dropped."""
        dim, sampling = self.core_dims[-1], time.sampling
        attrs, coords, core_coords = dict(self.attrs), dict(self.coords), self.core_coords
        if "sampling_interval" in attrs and (time.stamps is None or "time_unit" in attrs):
            attrs = {name: value for name, value in attrs.items() if name not in ("sampling_interval", "time_unit")}
            attrs |= {"sampling_interval": sampling.interval, "time_unit": sampling.unit} if sampling else {}
        if ELAPSED in core_coords and coordinates.is_ours(core_coords[ELAPSED]):
            core_coords = {**core_coords, ELAPSED: coordinates.elapsed_coord(self.width, sampling, dim)}
        if "length" in coords and (length := coords["length"]).dtype.kind in "iu":
            if lengths is None:
                del coords["length"]
            else:
                coords["length"] = coordinates.length_coord(lengths, length.dims, self.width, from_start=from_start)
        return replace(self, coords=coords, core_coords=core_coords, attrs=attrs, time=time)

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
    """Accept an array of any library, a DataArray, a table, or a list or dict of series, and warn of its faults."""
    batch, notes = batch_with_notes(x, dim, core_ndim)
    tell(notes)
    return told(batch) if notes else batch


def batch_with_notes(x: Any, dim: Any = None, core_ndim: int = 1) -> tuple[Batch, list[Note]]:
    if isinstance(x, Batch):
        return x, []
    if isinstance(x, xr.Dataset):
        raise ValueError(f"x is a Dataset; pass one of its variables: {', '.join(map(str, x.data_vars))}")
    notes: list[Note] = []
    if isinstance(x, xr.DataArray):
        batch = _from_data_array(x, dim, core_ndim, notes)
    elif core_ndim == 1 and len(dims := getattr(x, "dimensions", ())) > 1 and (dim or "time") in dims:
        batch = _from_data_array(xr.DataArray(numeric(x), dims=dims), dim, core_ndim, notes)  # of a NetCDF file
    elif dim not in (None, "time"):
        raise ValueError(f"dim={dim!r} needs a DataArray; in other input, time is the last axis")
    elif core_ndim == 1 and (table := as_columns(x)) is not None:
        batch = _from_table(table, notes)
    elif isinstance(x, Mapping) and core_ndim == 1:
        batch = _from_rows(list(x.values()), list(x), notes)
    elif isinstance(x, list | tuple) and core_ndim == 1 and x and _is_sequence(x[0]):
        batch = _from_rows(x, range(len(x)), notes)
        if dim is None and isinstance(batch.data, Ragged) and all(type(row) in (list, tuple) for row in x):
            notes += orientation_notes(batch.data.padded()) if len(set(map(len, x))) == 1 else []
    else:
        batch = _from_array(x, core_ndim)
        notes += orientation_notes(batch.data) if core_ndim == 1 and dim is None else []
    if batch.size == 0:
        raise ValueError(f"x holds no series: its shape is {tuple(batch.data.shape)}")
    if 0 in batch.core_shape:  # a missing value stands in, so that empty series get their status like any other
        batch = replace(batch, data=np.full(batch.shape + (1,) * core_ndim, np.nan), core_coords={}, time=TimeAxis())
    return batch, notes


def told(batch: Batch) -> Batch:
    """The batch with a mark on its stamps, so that series made from it do not warn of the same faults again."""
    if batch.time.stamps is None or batch.time.name not in batch.core_coords:
        return batch
    marked = coordinates.marked(batch.core_coords[batch.time.name])
    return replace(batch, core_coords={**batch.core_coords, batch.time.name: marked})


def _from_array(x: Any, core_ndim: int) -> Batch:
    data = numeric(x)
    if data.ndim not in (core_ndim, core_ndim + 1):
        raise ValueError(
            f"x has shape {tuple(data.shape)}; an array needs {core_ndim} or {core_ndim + 1} axes, "
            "and more go in an xarray.DataArray that names them"
        )
    data = data[None, ...] if data.ndim == core_ndim else data
    core_dims = ("time",) if core_ndim == 1 else ("y", "x")
    return Batch(data, ("series",), core_dims, _series_coord(range(data.shape[0])))


def _from_data_array(x: xr.DataArray, dim: Any, core_ndim: int, notes: list[Note]) -> Batch:
    if dim is None and core_ndim == 1 and x.ndim:
        dim, doubts = time_dimension(x)
        notes += doubts
    core = x.dims[-core_ndim:] if dim is None else tuple(dim) if isinstance(dim, list | tuple) else (dim,)
    if len(set(core)) != core_ndim or not set(core) <= set(x.dims):
        raise ValueError(f"dim={dim!r} must name {core_ndim} of the dimensions of x, which are {x.dims}")
    x = labelled_values(x, notes)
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
    batch = Batch(x.data, x.dims[:-core_ndim], core, on_batch, on_core, dict(x.attrs))
    return _in_order(batch, notes) if core_ndim == 1 else batch


def _in_order(batch: Batch, notes: list[Note]) -> Batch:
    """The batch on the time axis that its coordinates give."""
    time, faults = labelled_axis(batch.core_coords, batch.core_dims[0], batch.attrs)
    notes += faults
    lengths, from_start = None, False
    if (length := batch.coords.get("length")) is not None and length.dtype.kind in "iu":
        lengths = coordinates.present_lengths(length, batch.core_coords, batch.width)
        from_start = coordinates.is_from_start(length, batch.core_coords)
        if length.attrs.get("width", batch.width) != batch.width:
            batch = replace(batch, coords={name: coord for name, coord in batch.coords.items() if name != "n_missing"})
    return (batch if time.order is None else batch.at(time.order)).with_time(time, lengths, from_start=from_start)


def _from_table(table: Columns, notes: list[Note]) -> Batch:
    if records := stacked_records(table):
        names, values, own = records
        return _from_series(values, list(map(as_stamps, own)), [None] * len(names), names, notes)
    index = table.index
    stamps = None if index.dtype.kind in "fiub" or isinstance(index, pd.MultiIndex) else as_stamps(index)
    if stamps is not None:
        time = coordinates.shared_coords(stamps)
    else:
        time = (
            {} if isinstance(index, pd.RangeIndex | pd.MultiIndex) else {"time": xr.Variable("time", index.to_numpy())}
        )
        if len(table.names) > len(index) and (dates := as_stamps(table.names[:2])) is not None and dates.is_dated:
            text = "the columns of x are taken as the series, though they are dated; if its rows are, pass x.T"
            notes.append(Note("layout", text))
    return _in_order(Batch(table.values, ("series",), coords=_series_coord(table.names), core_coords=time), notes)


def _from_rows(rows: Sequence[Any], names: Sequence[Any], notes: list[Note]) -> Batch:
    if not rows:
        raise ValueError("x holds no series")
    values, stamps, samplings = zip(
        *(_one_series(row, name, notes) for row, name in zip(rows, names, strict=True)), strict=True
    )
    batch = _from_series(values, stamps, samplings, names, notes)
    firsts = {row.index[0] for row in rows if isinstance(row, pd.Series) and row.size}
    if len(firsts) > 1 and all(own is None for own in stamps):
        batch = replace(batch, time=replace(batch.time, unpaired="their indexes differ, and hold no dates"))
    return replace(batch, attrs={"unpaired": batch.time.unpaired}) if batch.time.unpaired else batch


def _from_series(
    values: Sequence[Array],
    stamps: Sequence[Stamps | None],
    samplings: Sequence[Sampling | None],
    names: Sequence[Any],
    notes: list[Note],
) -> Batch:
    timelines: list[Timeline] = []
    for place, own in enumerate(stamps):
        if own is None:
            timelines.append(Timeline(sampling=samplings[place]))
        else:
            timelines.append(
                timelines[-1] if place and (last := stamps[place - 1]) and own.equals(last) else examine(own)
            )
    rows = [
        row if line.order is AS_GIVEN else picked(row, line.order) for row, line in zip(values, timelines, strict=True)
    ]
    width = max(row.shape[0] for row in rows)
    if any(map(array_api_compat.is_dask_array, rows)):
        data = _stack_lazily(rows, width)
    elif all(map(array_api_compat.is_cupy_array, rows)):
        data = stacked_on_gpu(rows, width)
    else:
        rows = list(map(to_host, rows))
        data = Ragged(rows, width, np.dtype(np.float32 if all(row.dtype == np.float32 for row in rows) else np.float64))
    time, time_coords, faults = separate_axis(timelines, names, width)
    notes += faults
    return Batch(data, ("series",), coords=_series_coord(names), core_coords=time_coords, time=time)


def _stack_lazily(rows: Sequence[Array], width: int) -> Array:
    import dask.array as da

    arrays = [da.asarray(row).astype(float) for row in rows]
    return da.stack([da.pad(array, (0, width - array.size), constant_values=np.nan).rechunk(-1) for array in arrays])


def _one_series(row: Any, name: Any, notes: list[Note]) -> tuple[Array, Stamps | None, Sampling | None]:
    """The values with their stamps, or else with their step if that is known."""
    stamps, sampling = None, None
    if isinstance(row, xr.DataArray) and row.ndim:
        dim = max(row.dims, key=row.sizes.__getitem__)
        row, coords = labelled_values(row, notes).transpose(..., dim), row.coords.variables
        values = row.data
        if found := stamps_along(coords, dim):
            stamps = coordinates.with_companions(found[1], coords)
        elif OWN in coords and row.size == row.sizes[dim]:
            own = coordinates.own_stamps(coords, row.sizes)[0]
            values, stamps = picked(values, np.flatnonzero(~own.blank)), own[~own.blank]
        else:
            sampling = coordinates.undated_sampling(coords, dim, row.attrs)
    elif (table := as_columns(row)) is not None:
        values, stamps = table.values, None if table.index.dtype.kind in "fiub" else as_stamps(table.index)
    else:
        values = numeric(row, f"series {name!r}")
    if values.ndim == 2 and values.shape[0] == 1:
        values = values[0, :]
    if values.ndim != 1:
        raise ValueError(f"series {name!r} has shape {tuple(values.shape)}; each series must be 1-D")
    return values, stamps, sampling


def _series_coord(labels: Sequence[Any]) -> dict[Hashable, xr.Variable]:
    if isinstance(labels, range):
        values = np.arange(len(labels))
    elif all(isinstance(label, int | float | np.number) for label in labels):
        values = np.array(labels)
    else:
        values = np.array([str(label) for label in labels])
    return {"series": xr.Variable("series", values)}


def _is_sequence(value: Any) -> bool:
    return getattr(value, "ndim", int(hasattr(value, "__len__") and not isinstance(value, str | bytes))) > 0


def _unpadded_length(row: np.ndarray) -> int:
    if row.size and not (np.isnan(row[0]) or np.isnan(row[-1])):
        return row.size
    present = np.flatnonzero(~np.isnan(row))
    return int(present[-1] - present[0] + 1) if present.size else 0
