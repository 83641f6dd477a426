"""One array of a store, and the bytes of its chunks.

Chunks are encoded here with Zarr's own codecs, not through `zarr.Array`: that reads a missing chunk as its fill value,
and passes each write through an event loop, which costs more than writing a small chunk does.
"""

import itertools
import math
from collections.abc import Iterator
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
        return [index for index in self.indices() if _file_name(index) not in present]

    def unusable(self, folder: Folder) -> list[Index]:
        """The chunks that are absent or fail their checksum."""
        absent = set(self.absent(folder))
        return [index for index in self.indices() if index in absent or not self._is_sound(folder, index)]

    def write(self, folder: Folder, index: Index, values: np.ndarray) -> None:
        shape = self._shape_of(index)
        if values.shape != shape:
            raise ValueError(f"a chunk of {self.name!r} has shape {values.shape}, where its array declares {shape}")
        chunk = to_stored(self._as_declared(values), self.stored, self.coding)
        if list(shape) != self.chunks:  # Zarr stores a chunk at the edge at full size
            chunk, part = np.full(self.chunks, fill_value(self.stored), chunk.dtype), chunk
            chunk[tuple(map(slice, shape))] = part
        flat = np.ascontiguousarray(chunk).reshape(-1)
        data = VLenUTF8().encode(flat) if self.stored == TEXT else flat.view(np.uint8)
        folder.write(f"{self.name}/{_file_name(index)}", Zstd(**COMPRESSION).encode(data))

    def read(self, folder: Folder, index: Index) -> np.ndarray:
        key = f"{self.name}/{_file_name(index)}"
        if (data := folder.read(key)) is None:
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
        return from_stored(chunk[(*map(slice, self._shape_of(index)), ...)], np.dtype(self.dtype), self.coding)

    def read_all(self, folder: Folder) -> np.ndarray:
        values = np.empty(self.shape, self.dtype)
        for index in self.indices():
            values[self.region(index)] = self.read(folder, index)
        return values

    def _shape_of(self, index: Index) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.region(index)[:-1])

    def _is_sound(self, folder: Folder, index: Index) -> bool:
        try:
            self.read(folder, index)
        except IncompleteStoreError:
            return False
        return True

    def _as_declared(self, values: np.ndarray) -> np.ndarray:
        """A Dask array may declare one dtype and compute another; nothing may be lost between them."""
        declared = values.astype(self.dtype, copy=False)
        lossless = np.can_cast(values.dtype, self.dtype) or np.all((declared == values) | (values != values))
        if not lossless:
            raise ValueError(f"a chunk of {self.name!r} holds {values.dtype}, where its array declares {self.dtype}")
        return declared


def _file_name(index: Index) -> str:
    return ".".join(["c", *map(str, index)])
