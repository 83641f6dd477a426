"""A result as a table with a column for each compared number and a row for each record, read in bounded memory."""

import contextlib
import math
import os
import tempfile
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

_MOST_HELD_VALUES = 2**23
_PIECE_VALUES = 2**21


@dataclass(frozen=True)
class Columns:
    shape: tuple[int, int]  # columns, records
    source: np.ndarray | str  # the values, or the file that holds them
    facts: Mapping[str, np.ndarray]  # further variables, with one entry for each record

    def take(self, columns: np.ndarray) -> np.ndarray:
        """(record, column), with NaN for whatever is not finite."""
        if isinstance(self.source, str):
            records = self.shape[1]
            values = np.stack([np.fromfile(self.source, count=records, offset=8 * records * int(c)) for c in columns])
        else:
            values = self.source[columns].astype(np.float64)
        return np.where(np.isfinite(values), values, np.nan).T

    def blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The numbers of a few columns at a time, and their values."""
        for columns in np.array_split(np.arange(self.shape[0]), math.ceil(self.shape[0] / self.width)):
            yield columns, self.take(columns)

    @property
    def width(self) -> int:
        """How many columns to take at once."""
        return max(1, _PIECE_VALUES // self.shape[1])


@contextlib.contextmanager
def columns_of(values: xr.Variable, facts: Mapping[str, xr.Variable], dims: Sequence[Hashable]) -> Iterator[Columns]:
    """`dims` tell the records apart. Lazy values are computed once, and if they are many, into a temporary file."""
    others = [dim for dim in values.dims if dim not in dims]
    sizes = {dim: values.sizes[dim] for dim in dims}
    shape = (math.prod(values.sizes[dim] for dim in others), math.prod(sizes.values()))
    whole = xr.Dataset({"values": values, **{name: fact.set_dims(sizes) for name, fact in facts.items()}})

    def table_of(part: xr.Dataset) -> np.ndarray:
        return part["values"].transpose(*others, *dims).values.reshape(shape[0], -1)

    if values.chunks is None or values.size <= _MOST_HELD_VALUES:
        whole = whole.compute()
        yield Columns(shape, table_of(whole), {name: whole[name].values.ravel() for name in facts})
        return
    with tempfile.TemporaryDirectory(prefix="fts-") as folder:
        path, done, parts = os.path.join(folder, "columns"), 0, []
        with open(path, "wb") as file:
            for rows in _pieces(values, dims[0]):
                part = whole.isel({dims[0]: rows}).compute()
                table = table_of(part)
                for number, column in enumerate(table):
                    file.seek(8 * (number * shape[1] + done))
                    file.write(column.astype(np.float64).tobytes())
                done += table.shape[1]
                parts.append({name: part[name].values.ravel() for name in facts})
        yield Columns(shape, path, {name: np.concatenate([part[name] for part in parts]) for name in facts})


def _pieces(values: xr.Variable, dim: Hashable) -> Iterator[slice]:
    """Runs of whole chunks."""
    start = stop = 0
    for size in values.chunksizes[dim]:
        stop += size
        if (stop - start) * values.size >= _PIECE_VALUES * values.sizes[dim] or stop == values.sizes[dim]:
            yield slice(start, stop)
            start = stop
