"""Dask graphs that write a lazy result into a store, and read one from it."""

import hashlib
import uuid
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef

from fts_engine.engine.progress import compute
from fts_engine.io.store.chunks import Index, StoredArray
from fts_engine.io.store.folder import Folder, StoreError
from fts_engine.io.store.manifest import MANIFEST_KEY
from fts_engine.kernels.arrays import to_host


@dataclass(frozen=True)
class _Access:
    """A task's way into a store. Tasks can outlive their run, so each checks that the store is still the same."""

    folder: Folder
    arrays: Mapping[str, StoredArray]
    identity: str

    def write(self, places: Sequence[tuple[str, Index]], *chunks: Any) -> np.ndarray:
        self._check()
        for (name, index), chunk in zip(places, chunks, strict=True):
            values = np.asarray(to_host(chunk) if hasattr(chunk, "__dlpack__") else chunk)
            self.arrays[name].write(self.folder, index, values)
        return np.ones(1, bool)

    def read(self, name: str, block_id: Index) -> np.ndarray:
        self._check()
        return np.array(self.arrays[name].read(self.folder, block_id))

    def _check(self) -> None:
        if _identity(self.folder) != self.identity:
            raise StoreError(
                f"{self.folder} was removed or replaced while in use, or a worker cannot see it; "
                "on a cluster, use a shared file system or an object store"
            )


def _identity(folder: Folder) -> str:
    return hashlib.sha256(folder.read(MANIFEST_KEY) or b"").hexdigest()


def stream(
    folder: Folder,
    arrays: Mapping[str, StoredArray],
    values: Mapping[str, da.Array],
    missing: Mapping[str, Sequence[Index]],
    show: bool,
) -> None:
    """Compute and write the missing chunks. One task writes those of the same series, and then they are freed."""
    # Zarr's chunks are all of one size, and no two tasks may share one.
    regular = {name: values[name].rechunk(tuple(array.chunks), method="tasks") for name, array in arrays.items()}
    blocks = _blocks(arrays, missing)
    if not blocks:
        return
    access, label = _Access(folder, arrays, _identity(folder)), f"save-{uuid.uuid4().hex}"
    layer: dict[Any, Task] = {}
    for number, places in enumerate(blocks):
        chunks = (TaskRef((regular[name].name, *index)) for name, index in places)
        layer[label, number] = Task((label, number), access.write, places, *chunks)
    graph = HighLevelGraph.from_collections(label, layer, dependencies=list(regular.values()))
    writes = da.Array(graph, label, chunks=((1,) * len(layer),), dtype=bool)
    total = len(_blocks(arrays, {name: list(array.indices()) for name, array in arrays.items()}))
    compute(writes, "saving chunks", show, done=total - len(blocks), keep=False)


def _blocks(arrays: Mapping[str, StoredArray], indices: Mapping[str, Sequence[Index]]) -> list[list[tuple[str, Index]]]:
    """The chunks, grouped by their place along the dimensions that are split."""
    blocks = defaultdict(list)
    for name, array in arrays.items():
        split = sorted((dim, axis) for axis, dim in enumerate(array.dims) if array.grid[axis] > 1)
        for index in indices[name]:
            blocks[tuple((dim, index[axis]) for dim, axis in split)].append((name, index))
    return [blocks[place] for place in sorted(blocks)]


def open_lazily(folder: Folder, arrays: Mapping[str, StoredArray]) -> dict[str, da.Array]:
    access = _Access(folder, arrays, _identity(folder))
    token = hashlib.sha256(f"{folder.root}{access.identity}".encode()).hexdigest()[:32]
    lazy = {}
    for name, array in arrays.items():
        chunks = da.core.normalize_chunks(tuple(array.chunks), tuple(array.shape))
        label = f"load-{name}-{token}"
        layer = {(label, *index): Task((label, *index), access.read, name, index) for index in array.indices()}
        lazy[name] = da.Array(layer, label, chunks, meta=np.empty((0,) * len(chunks), array.dtype))
    return lazy
