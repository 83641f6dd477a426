"""One array of a store, and the bytes of its chunks.

Chunks are encoded here with Zarr's own codecs, not through `zarr.Array`: that reads a missing chunk as its fill value,
and passes each write through an event loop, which costs more than writing a small chunk does.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd

from fts_engine.io.store.folder import Folder, IncompleteStoreError
from fts_engine.io.store.values import TEXT, fill_value, from_stored, to_stored

Index = tuple[int, ...]
# Fluctuation functions hardly compress, so a higher level would only cost time. The checksum reveals damage.
COMPRESSION: dict[str, Any] = {"level": 1, "checksum": True}
REPAIR = "save the same result again with resume=True (--resume) to compute only what is missing"


@dataclass(frozen=True)
class StoredArray:
    """A variable's entry in the manifest."""

    name: str
    dims: list[str]
    shape: list[int]
    chunks: list[int]
    dtype: str  # NumPy's, as `load` returns it
    stored: str  # Zarr's
    coding: dict[str, str]  # CF attributes that say what the stored numbers mean
    attrs: dict[str, Any]
    is_coordinate: bool
    is_streamed: bool
    source: str  # a digest of the values, or of the computation that gives them
    # Not in the manifest: the shape before another program appended. Zarr writes no chunk of fill values alone.
    written_shape: list[int] | None = None

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(math.ceil(size / chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize

    def indices(self) -> Iterator[Index]:
        return itertools.product(*map(range, self.grid))

    def region(self, index: Index) -> tuple[Any, ...]:
        """What to index the whole array with. The ellipsis keeps a 0-d array an array."""
        places = zip(index, self.chunks, self.shape, strict=True)
        return (*(slice(i * chunk, min((i + 1) * chunk, size)) for i, chunk, size in places), ...)

    def absent(self, folder: Folder) -> list[Index]:
        present = folder.names(self.name)
        return [index for index in self.indices() if _file_name(index) not in present and not self.is_foreign(index)]

    def key(self, index: Index) -> str:
        return f"{self.name}/{_file_name(index)}"

    def is_foreign(self, index: Index) -> bool:
        """Whether the chunk holds values that another program wrote."""
        if self.written_shape is None:
            return False
        return not index or any(
            part.stop > size for part, size in zip(self.region(index), self.written_shape, strict=False)
        )

    def write(self, folder: Folder, index: Index, values: np.ndarray) -> None:
        shape = self.shape_of(index)
        chunk = to_stored(self.as_declared(values, shape), self.stored, self.coding)
        if list(shape) != self.chunks:  # Zarr stores a chunk at the edge at full size
            chunk, part = np.full(self.chunks, fill_value(self.stored), chunk.dtype), chunk
            chunk[tuple(map(slice, shape))] = part
        flat = np.ascontiguousarray(chunk).reshape(-1)
        data = VLenUTF8().encode(flat) if self.stored == TEXT else flat.view(np.uint8)
        folder.write(self.key(index), Zstd(**COMPRESSION).encode(data))

    def read(self, folder: Folder, index: Index) -> np.ndarray:
        key = self.key(index)
        if (data := folder.read(key)) is None:
            if self.is_foreign(index):
                filled = np.full(self.shape_of(index), fill_value(self.stored))
                return from_stored(filled, np.dtype(self.dtype), self.coding)
            raise IncompleteStoreError(f"{folder} is incomplete: the chunk {key} is missing; {REPAIR}")
        try:
            data = Zstd().decode(data)
            if self.stored == TEXT:
                flat = VLenUTF8().decode(data)
            else:
                flat = np.frombuffer(data, np.dtype(self.stored).newbyteorder("<"))
            chunk = flat.reshape(self.chunks)
        except (RuntimeError, ValueError) as error:
            raise IncompleteStoreError(f"{folder} is damaged: the chunk {key} cannot be decoded; {REPAIR}") from error
        return from_stored(chunk[(*map(slice, self.shape_of(index)), ...)], np.dtype(self.dtype), self.coding)

    def read_all(self, folder: Folder) -> np.ndarray:
        values = np.zeros(self.shape, self.dtype)
        for index in self.indices():
            chunk = self.read(folder, index)
            values = values.astype(chunk.dtype) if chunk.itemsize > values.itemsize else values
            values[self.region(index)] = chunk
        return values

    def shape_of(self, index: Index) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.region(index)[:-1])

    def is_sound(self, folder: Folder, index: Index) -> bool:
        try:
            self.read(folder, index)
        except IncompleteStoreError:
            return False
        return True

    def as_declared(self, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """A Dask array may declare one dtype and compute another; nothing may be lost between them."""
        if values.shape != shape:
            raise ValueError(f"a chunk of {self.name!r} has shape {values.shape}, where its array declares {shape}")
        if values.dtype.kind == np.dtype(self.dtype).kind == "U":  # stored text has no fixed width
            return values
        declared = values.astype(self.dtype, copy=False)
        lossless = np.can_cast(values.dtype, self.dtype) or np.all((declared == values) | (values != values))
        if not lossless:
            raise ValueError(f"a chunk of {self.name!r} holds {values.dtype}, where its array declares {self.dtype}")
        return declared


@dataclass(frozen=True)
class Share:
    """The part of an array that one save fills: all of it, or what was there before an append, or what that added."""

    array: StoredArray
    start: tuple[int, ...]
    shape: tuple[int, ...]

    def indices(self) -> Iterator[Index]:
        return itertools.product(*self._ranges())

    @property
    def first(self) -> Index:
        return tuple(places.start for places in self._ranges())

    @property
    def pieces(self) -> tuple[tuple[int, ...], ...]:
        """The Dask chunks that match the store's."""
        return tuple(
            tuple(min((i + 1) * chunk, start + size) - max(i * chunk, start) for i in places) or (0,)
            for places, chunk, start, size in zip(
                self._ranges(), self.array.chunks, self.start, self.shape, strict=True
            )
        )

    def region(self, index: Index) -> tuple[Any, ...]:
        """The values of the share that belong in this chunk."""
        return self._overlap(index, self.start)

    def is_shared(self, index: Index) -> bool:
        """Whether the chunk holds values of another save too."""
        return self._shape_of(index) != self.array.shape_of(index)

    def unusable(self, folder: Folder) -> list[Index]:
        """The chunks that are absent or fail their checksum."""
        absent = set(self.array.absent(folder))
        return [index for index in self.indices() if index in absent or not self.array.is_sound(folder, index)]

    def read(self, folder: Folder, index: Index) -> np.ndarray:
        return self.array.read(folder, index)[self._within_chunk(index)]

    def write(self, folder: Folder, index: Index, values: np.ndarray) -> None:
        if self.is_shared(index):
            part = self.array.as_declared(values, self._shape_of(index))
            values = self.array.read(folder, index)
            values = values.astype(np.result_type(values, part))
            values[self._within_chunk(index)] = part
        self.array.write(folder, index, values)

    def _ranges(self) -> list[range]:
        places = zip(self.start, self.shape, self.array.chunks, strict=True)
        return [range(start // chunk, -(-(start + size) // chunk) if size else 0) for start, size, chunk in places]

    def _overlap(self, index: Index, origin: Iterable[int]) -> tuple[Any, ...]:
        places = zip(index, self.array.chunks, self.start, self.shape, origin, strict=True)
        parts = (
            slice(max(i * chunk, start) - zero, min((i + 1) * chunk, start + size) - zero)
            for i, chunk, start, size, zero in places
        )
        return (*parts, ...)

    def _within_chunk(self, index: Index) -> tuple[Any, ...]:
        return self._overlap(index, (i * chunk for i, chunk in zip(index, self.array.chunks, strict=True)))

    def _shape_of(self, index: Index) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.region(index)[:-1])


def _file_name(index: Index) -> str:
    return ".".join(["c", *map(str, index)])
