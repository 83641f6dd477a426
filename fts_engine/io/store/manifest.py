"""The manifest, which marks a folder as one of our stores and says what belongs in it, and the Zarr metadata."""

import json
import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

from fts_engine.io.store.chunks import COMPRESSION, StoredArray
from fts_engine.io.store.folder import Folder, StoreError
from fts_engine.io.store.values import fill_value
from fts_engine.version import FORMAT_VERSION, __version__

# The root's metadata is written last, so no Zarr reader opens a store that is not whole.
METADATA = "zarr.json"
MANIFEST_GROUP = "_fts_store"
MANIFEST_KEY = f"{MANIFEST_GROUP}/{METADATA}"
# xarray gives these a meaning of its own in a Zarr store, so a result's own are kept in the manifest alone.
_RESERVED = ("coordinates", "_FillValue")


@dataclass(frozen=True)
class Manifest:
    arrays: dict[str, StoredArray]
    attrs: dict[str, Any]
    data_array: dict[str, Any] | None  # for a DataArray: its own name, and its variable's in the store
    stacked: dict[str, list[str]]  # the levels of each MultiIndex

    @property
    def streamed(self) -> dict[str, StoredArray]:
        return {name: array for name, array in self.arrays.items() if array.is_streamed}

    def to_bytes(self) -> bytes:
        attributes = {"format_version": FORMAT_VERSION, **asdict(self)}
        return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}, indent=1).encode()

    def difference_from(self, stored: "Manifest") -> str | None:
        """How this result differs from the one that a store was made for, if it does."""
        for name in {**stored.attrs, **self.attrs}:
            old, new = stored.attrs.get(name), self.attrs.get(name)
            if _text(old) != _text(new):
                return f"its {name} is {old!r:.60}, not {new!r:.60}"
        if set(stored.arrays) != set(self.arrays):
            return f"it holds {', '.join(stored.arrays)}, not {', '.join(self.arrays)}"
        pairs = [(stored.arrays[name], array) for name, array in self.arrays.items()]
        pairs.sort(key=lambda pair: not pair[0].is_coordinate)
        for field in ("dims", "shape", "dtype", "chunks", "attrs"):
            for old, new in pairs:
                if _text(getattr(old, field)) != _text(getattr(new, field)):
                    return f"its {old.name!r} has {field} {getattr(old, field)!r:.60}, not {getattr(new, field)!r:.60}"
        for old, new in pairs:
            if old.source != new.source:
                cause = "comes from another computation" if old.is_streamed else "has other values"
                return f"its {old.name!r} {cause}"
        return None


def _text(value: Any) -> str:
    """For comparisons in which NaN equals NaN."""
    return json.dumps(value, sort_keys=True)


def check_format(version: Any, owner: object) -> None:
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise StoreError(
            f"{owner} has format version {version}, and fts_engine {__version__} knows formats up to "
            f"{FORMAT_VERSION}; upgrade fts_engine"
        )


def read_manifest(folder: Folder) -> Manifest | None:
    """The folder's manifest, or None if it has none. A newer format is refused."""
    if (fields := _attributes(folder, MANIFEST_KEY)) is None:
        return None
    check_format(fields.get("format_version"), folder)
    try:
        arrays = {name: StoredArray(**entry) for name, entry in fields["arrays"].items()}
        return Manifest(arrays, fields["attrs"], fields["data_array"], fields["stacked"])
    except (KeyError, TypeError, AttributeError) as error:
        raise StoreError(f"{folder} is damaged: {MANIFEST_KEY} is not a manifest") from error


def with_root_attrs(manifest: Manifest, folder: Folder) -> Manifest:
    """The manifest with the root's attributes, to which other Zarr tools may have added."""
    attrs = _attributes(folder, METADATA) or {}
    check_format(attrs.get("format_version"), folder)
    return replace(manifest, attrs={**manifest.attrs, **_unreserved(attrs)})


def is_finished(folder: Folder) -> bool:
    return {METADATA, MANIFEST_GROUP} <= folder.names()


def _attributes(folder: Folder, key: str) -> dict[str, Any] | None:
    if (data := folder.read(key)) is None:
        return None
    try:
        return dict(json.loads(data).get("attributes", {}))
    except (ValueError, TypeError, AttributeError) as error:
        raise StoreError(f"{folder} is damaged: {key} is not Zarr metadata") from error


def _unreserved(attrs: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attrs.items() if name not in _RESERVED}


def zarr_metadata(manifest: Manifest) -> dict[str, bytes]:
    """The metadata files of the root and of each array, by key, in xarray's conventions."""
    import zarr
    from zarr.codecs import ZstdCodec

    files: dict[str, Any] = {}
    labels = [name for name, array in manifest.arrays.items() if array.is_coordinate and array.dims != [name]]
    attrs = _unreserved(manifest.attrs) | ({"coordinates": " ".join(labels)} if labels else {})
    root = zarr.create_group(zarr.storage.MemoryStore(files), zarr_format=3, attributes=attrs)
    for name, array in manifest.arrays.items():
        root.create_array(
            name,
            shape=tuple(array.shape),
            chunks=tuple(array.chunks),
            dtype=array.stored,
            fill_value=fill_value(array.stored),
            compressors=ZstdCodec(**COMPRESSION),
            chunk_key_encoding={"name": "default", "separator": "."},  # "/" would cost several folders a chunk
            dimension_names=array.dims,
            attributes=_unreserved(array.attrs) | array.coding,
        )
    with warnings.catch_warnings():
        # xarray warns when it finds none, and readers that do not know it pass over it.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(root.store)
    return {key: buffer.to_bytes() for key, buffer in files.items()}
