"""How a result is laid out in a store: its arrays, their chunks, and what identifies their contents."""

import hashlib
import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fts_engine.io.store.chunks import StoredArray
from fts_engine.io.store.manifest import MANIFEST_GROUP, METADATA, Manifest, check_format
from fts_engine.io.store.values import TEXT, plain_attrs, storage_of, to_stored, with_pandas_types, without_pandas_types
from fts_engine.kernels.arrays import to_host

_UNNAMED = "__xarray_dataarray_variable__"  # xarray's own name for it
_EAGER_CHUNK_BYTES = 2**23
_LARGEST_CHUNK_BYTES = 2**28


def lay_out(result: Any) -> tuple[Manifest, dict[str, Any]]:
    """The manifest of a result, and each array's values: NumPy's, or Dask's."""
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise ValueError(f"result must be an xarray Dataset or DataArray; got {type(result).__name__}")
    attrs = plain_attrs(result.attrs, "the result")
    check_format(attrs.get("format_version"), "the result")
    data_array = None
    if isinstance(result, xr.DataArray):
        key = _UNNAMED if result.name is None or result.name in (*result.coords, *result.dims) else result.name
        data_array = {"variable": key, "name": result.name}
        result = result.to_dataset(name=key)
    stacked = {dim: list(index.names) for dim, index in result.indexes.items() if _is_stacked(result, dim, index)}
    result = result.reset_index(list(stacked)) if stacked else result
    for name in (*result.variables, *result.dims):
        _check_name(name)

    variables = {str(name): variable for name, variable in result.variables.items()}
    lazy_chunks = _shared_chunks([variable for variable in variables.values() if variable.chunks is not None])
    arrays, values = {}, {}
    for name, variable in variables.items():
        variable, zone = without_pandas_types(variable)
        dtype, stored, coding = storage_of(name, variable)
        if streamed := variable.chunks is not None:
            values[name], source = variable.data, ""  # known once the run has been described
            chunks = lazy_chunks
        else:
            values[name] = _on_host(variable, dtype)
            source = digest_of(to_stored(values[name], stored, coding), stored)
            chunks = _shrunk(variable.sizes, dtype.itemsize, _EAGER_CHUNK_BYTES)
        arrays[name] = StoredArray(
            name=name,
            dims=list(map(str, variable.dims)),
            shape=list(map(int, variable.shape)),
            chunks=[chunks[dim] for dim in variable.dims],
            dtype="T" if dtype.kind == "T" else dtype.str,
            stored=stored,
            coding=coding | zone,
            attrs=plain_attrs(variable.attrs, repr(name)),
            is_coordinate=name in result.coords,
            is_streamed=streamed,
            source=source,
        )
    return Manifest(arrays, attrs, data_array, {str(dim): levels for dim, levels in stacked.items()}), values


def assemble(manifest: Manifest, values: Mapping[str, Any]) -> xr.Dataset | xr.DataArray:
    """The result that `lay_out` took apart."""
    coords, data_vars = {}, {}
    for name, array in manifest.arrays.items():
        variable = xr.Variable(array.dims, with_pandas_types(values[name], array.coding), array.attrs)
        if array.is_coordinate:
            coords[name] = variable
        else:
            data_vars[name] = variable
    result = xr.Dataset(data_vars, coords, manifest.attrs)
    if manifest.stacked:
        result = result.set_index(manifest.stacked)
    if manifest.data_array is None:
        return result
    data_array = result[manifest.data_array["variable"]]
    data_array.name = manifest.data_array["name"]
    return data_array


def _is_stacked(result: xr.Dataset, name: Hashable, index: pd.Index) -> bool:
    return isinstance(index, pd.MultiIndex) and name in result.dims


def _check_name(name: Any) -> None:
    """Variables' names become those of folders."""
    usable = isinstance(name, str) and name and not name.startswith(".") and not set(name) & set("/\\\0")
    if not usable or name in (METADATA, MANIFEST_GROUP):
        raise ValueError(f"{name!r} cannot be a name in a store: use text with no slash and no leading dot")


def _on_host(variable: xr.Variable, dtype: np.dtype) -> np.ndarray:
    data = variable.data
    return np.asarray(to_host(data) if hasattr(data, "__dlpack__") else data, dtype=dtype)


def digest_of(values: np.ndarray, stored: str) -> str:
    if stored == TEXT:
        return hashlib.sha256(repr(values.tolist()).encode()).hexdigest()
    digest = hashlib.sha256()
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    for part in np.nditer(values, flags, order="C", buffersize=2**17):  # a transposed cube is never copied whole
        digest.update(np.asarray(part).tobytes())
    return digest.hexdigest()


def _shared_chunks(variables: list[xr.Variable]) -> dict[Hashable, int]:
    """One chunk length for each dimension, so that one task can write the same series of every variable."""
    chunks: dict[Hashable, int] = {}
    for variable in variables:
        for dim, sizes in variable.chunksizes.items():
            chunks[dim] = max(1, min(chunks.get(dim, variable.sizes[dim]), int(max(sizes))))
    for variable in variables:
        own = {dim: chunks[dim] for dim in variable.dims}
        chunks.update(_shrunk(own, variable.dtype.itemsize, _LARGEST_CHUNK_BYTES))
    return chunks


def _shrunk(sizes: Mapping[Hashable, int], itemsize: int, limit: int) -> dict[Hashable, int]:
    """Chunk lengths within `limit` bytes, splitting the leading dimensions first."""
    chunks = {dim: max(1, int(size)) for dim, size in sizes.items()}
    for dim, size in chunks.items():
        pieces = math.ceil(max(1, itemsize) * math.prod(chunks.values()) / limit)
        chunks[dim] = math.ceil(size / pieces)
        if chunks[dim] > 1:
            break
    return chunks
