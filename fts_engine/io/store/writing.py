"""The steps of a save, in an order that leaves a usable state wherever it is cut short.

A store's manifest is written first and removed last, so it can always be recognised. Its root metadata is written
last and removed first, so it never passes for whole. A replacement is built beside the store that it replaces.
"""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from fts_engine.engine.progress import progress_bar
from fts_engine.io.store.chunks import Index
from fts_engine.io.store.folder import Folder, StoreError, StoreExistsError
from fts_engine.io.store.manifest import (
    MANIFEST_GROUP,
    MANIFEST_KEY,
    METADATA,
    Manifest,
    is_finished,
    read_manifest,
    with_root_attrs,
    zarr_metadata,
)

REPLACEMENT = ".fts-new"
_CLUTTER = {".DS_Store", "Thumbs.db"}


@dataclass(frozen=True)
class Contents:
    """What to write. `derive` gives the eager arrays that `values` lacks, from the whole streamed ones."""

    manifest: Manifest
    values: Mapping[str, Any]
    derive: Callable[[Mapping[str, Any]], Mapping[str, Any]] | None = None


def write_store(target: Folder, contents: Contents, *, overwrite: bool, resume: bool, show: bool) -> None:
    manifest, replacement = contents.manifest, target.sibling(REPLACEMENT)
    with target.locked():
        _finish_replacing(target, replacement)
        folder, is_new = _choose_folder(target, replacement, manifest, overwrite, resume)
        try:
            if is_new:
                folder.write(MANIFEST_KEY, manifest.to_bytes())
            _fill(folder, contents, show)
        except BaseException:
            if is_new and not manifest.streamed:
                with contextlib.suppress(OSError, StoreError):  # no work is lost, and a full disk gets its room back
                    _remove(folder)
            raise
        _finish_replacing(target, replacement)


def _choose_folder(
    target: Folder, replacement: Folder, manifest: Manifest, overwrite: bool, resume: bool
) -> tuple[Folder, bool]:
    """Where to write, and whether to start afresh there."""
    existing, pending = _our_manifest(target), _our_manifest(replacement)
    if resume and pending is not None and manifest.difference_from(pending) is None:
        return replacement, False
    if existing is None:
        _remove(replacement)
        return target, True
    if resume:
        if (difference := manifest.difference_from(existing)) is None:
            return target, False
        if not overwrite:
            raise StoreError(
                f"cannot resume {target}, which was made from other input or parameters: {difference}. "
                "Pass overwrite=True (--overwrite) to replace it"
            )
    if not overwrite:
        advice = "" if is_finished(target) else "resume=True (--resume) to finish it, or "
        raise StoreExistsError(f"{target} exists; pass {advice}overwrite=True (--overwrite) to replace it")
    _check_removable(target)
    _remove(replacement)
    return replacement, True


def _fill(folder: Folder, contents: Contents, show: bool) -> None:
    """Write whatever is missing."""
    manifest = contents.manifest
    _check_case(folder, manifest)
    missing = {name: array.unusable(folder) for name, array in manifest.arrays.items()}
    manifest = with_root_attrs(manifest, folder)
    metadata = zarr_metadata(manifest)
    root = metadata.pop(METADATA)
    if any(missing.values()):
        folder.remove(METADATA)
    for key, data in metadata.items():
        folder.write(key, data)

    values, streamed = contents.values, manifest.streamed
    _write_eagerly(folder, manifest, values, missing, show and not streamed)
    if streamed:
        from fts_engine.io.store.stream import stream  # importing Dask takes long

        stream(folder, streamed, values, missing, show)
    if contents.derive and any(missing[name] for name in missing if name not in values):
        whole = {name: array.read_all(folder) for name, array in streamed.items()}
        _write_eagerly(folder, manifest, contents.derive(whole), missing, False)
    for key in ("", MANIFEST_GROUP, *manifest.arrays):
        folder.tidy(key)
    folder.write(METADATA, root)


def _write_eagerly(
    folder: Folder, manifest: Manifest, values: Mapping[str, Any], missing: Mapping[str, list[Index]], show: bool
) -> None:
    arrays = [manifest.arrays[name] for name in values if name not in manifest.streamed]
    with progress_bar("saving chunks", sum(len(missing[array.name]) for array in arrays), show) as advance:
        for array in arrays:
            for index in missing[array.name]:
                array.write(folder, index, values[array.name][array.region(index)])
                advance()


def _finish_replacing(target: Folder, replacement: Folder) -> None:
    if is_finished(replacement):
        replacement.flush()
        _remove(target)
        replacement.move_to(target, first=MANIFEST_KEY, last=METADATA)
        _remove(replacement)


def _our_manifest(folder: Folder) -> Manifest | None:
    """The manifest of the store there, or None if the place is free. Anything else is refused."""
    manifest = read_manifest(folder)
    if manifest is None and folder.names() - _CLUTTER - {MANIFEST_GROUP}:
        raise StoreExistsError(f"{folder} exists and is not a store of fts_engine, so it is left alone; use a new path")
    return manifest


def _check_removable(folder: Folder) -> None:
    manifest = _our_manifest(folder)
    foreign = folder.names() - _CLUTTER - {METADATA, MANIFEST_GROUP, *(manifest.arrays if manifest else ())}
    if foreign:
        raise StoreExistsError(
            f"{folder} also holds {', '.join(sorted(foreign)[:3])}, which would be deleted with it; move that out"
        )


def _remove(folder: Folder) -> None:
    _check_removable(folder)
    for name in sorted(folder.names(), key=lambda name: (name != METADATA, name == MANIFEST_GROUP)):
        folder.remove(name)
    folder.remove()


def _check_case(folder: Folder, manifest: Manifest) -> None:
    """On macOS and Windows a cube's F and a spectrum's f would share one folder."""
    lowered = [name.lower() for name in manifest.arrays]
    clashing = [name for name in manifest.arrays if lowered.count(name.lower()) > 1]
    if clashing and folder.read(f"{MANIFEST_GROUP.upper()}/{METADATA}") is not None:
        _remove(folder)
        raise StoreError(f"this file system cannot tell {' from '.join(map(repr, clashing))}; rename one of them")
