"""A store as it is now. It is plain Zarr, so other programs may have appended to it, or added to it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fts_engine.io.store.chunks import StoredArray
from fts_engine.io.store.folder import Folder, StoreError
from fts_engine.io.store.layout import digest_of
from fts_engine.io.store.manifest import (
    MANIFEST_GROUP,
    METADATA,
    PENDING_KEY,
    Manifest,
    read_manifest_at,
    read_metadata,
    root_attrs,
    unreserved,
)
from fts_engine.io.store.values import TEXT, fill_value, to_stored


@dataclass(frozen=True)
class Survey:
    manifest: Manifest  # with the shapes and attributes that Zarr's own metadata give
    resized: dict[str, tuple[int, int]]  # by another program: each dimension's size before, and now
    added: dict[str, dict[str, Any]]  # the metadata of the arrays and groups that are not ours

    def remarks(self, folder: Folder) -> list[str]:
        remarks = [
            f"another program has resized {dim!r} in {folder} from {before} to {now}; all of it is loaded"
            for dim, (before, now) in self.resized.items()
        ]
        if self.added:
            names = ", ".join(map(repr, self.added))
            remarks.append(f"another program has added {names} to {folder}; that is left out, and {_OTHER_WAY}")
        return remarks


_OTHER_WAY = "xarray.open_zarr(path, consolidated=False) reads it"


def survey(folder: Folder, manifest: Manifest) -> Survey:
    """Raises if an array is no longer one that we can read."""
    pending = read_manifest_at(folder, PENDING_KEY)
    arrays = {}
    for name, array in manifest.arrays.items():
        if (metadata := sound_metadata(folder, f"{name}/{METADATA}")) is not None:
            _check_layout(folder, array, metadata)
            own = {key: value for key, value in unreserved(metadata["attributes"]).items() if key not in array.coding}
            array = replace(array, attrs=array.attrs | own)
            is_ours = pending is not None and metadata["shape"] == pending.arrays[name].shape  # an append cut short
            if metadata["shape"] != array.shape and not is_ours:
                array = replace(array, shape=metadata["shape"], written_shape=array.shape)
        arrays[name] = array
    if any(array.written_shape for array in arrays.values()):  # xarray then writes the other arrays again too
        arrays |= {
            name: replace(array, written_shape=[0] * len(array.shape))
            for name, array in arrays.items()
            if not array.written_shape and _is_all_fill(array)
        }
    now = replace(manifest, arrays=arrays, attrs=manifest.attrs | root_attrs(folder))
    _check_sizes(folder, now)
    others = sorted(folder.names() - {METADATA, MANIFEST_GROUP, *arrays})
    return Survey(
        now,
        {dim: (size, now.sizes[dim]) for dim, size in manifest.sizes.items() if size != now.sizes[dim]},
        {name: metadata for name in others if (metadata := sound_metadata(folder, f"{name}/{METADATA}"))},
    )


def sound_metadata(folder: Folder, key: str) -> dict[str, Any] | None:
    """None for a damaged file too, as a power cut leaves them. The manifest says all that they would."""
    try:
        return read_metadata(folder, key)
    except StoreError:
        return None


def _is_all_fill(array: StoredArray) -> bool:
    filled = np.broadcast_to(fill_value(array.stored), array.shape)
    return not array.is_streamed and array.source == digest_of(to_stored(filled, array.stored, {}), array.stored)


def _check_layout(folder: Folder, array: StoredArray, metadata: dict[str, Any]) -> None:
    attrs = metadata["attributes"]
    facts = {
        "type": (metadata.get("data_type"), array.stored),
        "dimensions": (metadata.get("dimension_names") or [], array.dims),
        "chunks": (metadata.get("chunk_grid", {}).get("configuration", {}).get("chunk_shape"), array.chunks),
        "chunks' names": (metadata.get("chunk_key_encoding", {}).get("configuration", {}).get("separator"), "."),
        "codecs": (
            [codec["name"] for codec in metadata.get("codecs", [])],
            ["vlen-utf8" if array.stored == TEXT else "bytes", "zstd"],
        ),
        "units": ({key: attrs.get(key) for key in array.coding}, array.coding),
    }
    for fact, (now, saved) in facts.items():
        if now != saved:
            raise StoreError(
                f"another program has changed the {fact} of {array.name!r} in {folder} from {saved} to {now}, "
                f"so the store is left alone; {_OTHER_WAY}"
            )


def _check_sizes(folder: Folder, manifest: Manifest) -> None:
    first: dict[str, tuple[str, int]] = {}
    for name, array in manifest.arrays.items():
        for dim, size in zip(array.dims, array.shape, strict=True):
            other, other_size = first.setdefault(dim, (name, size))
            if size != other_size:
                raise StoreError(
                    f"another program has resized only some variables of {folder}: along {dim!r}, {other!r} has "
                    f"{other_size} and {name!r} has {size}. The store is left alone; zarr.open_group reads each"
                )
