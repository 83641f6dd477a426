"""Saving results as Zarr stores, and loading them. docs/stores.md describes the format."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine.arguments import check_flag
from fts_engine.engine.memory import check_fits
from fts_engine.engine.progress import check_progress
from fts_engine.io.store.chunks import REPAIR
from fts_engine.io.store.folder import Folder, IncompleteStoreError, StoreError, StoreNotFoundError, open_folder
from fts_engine.io.store.layout import assemble, lay_out
from fts_engine.io.store.manifest import Manifest, is_finished, read_manifest, with_root_attrs
from fts_engine.io.store.writing import REPLACEMENT, Contents, write_store

Path = str | os.PathLike[str]


def save(
    result: xr.Dataset | xr.DataArray,
    path: Path,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool | None = None,
    storage_options: Mapping[str, object] | None = None,
) -> None:
    """Write a result as a Zarr store. A lazy one is computed chunk by chunk, on Dask's active scheduler.

    Parameters
    ----------
    result
        Any Dataset or DataArray.
    path
        A folder, or an fsspec URL such as "s3://bucket/run.zarr".
    overwrite
        Replace the store that is there, once the new one is whole. Nothing but a store is ever replaced.
    resume
        Compute only the chunks that the store lacks. A store made from other input or parameters is refused, or with
        `overwrite` replaced. Where there is no store yet, one is started.
    progress
        Show progress on standard error. Default: for a lazy result, in a terminal or a notebook.
    storage_options
        Passed to fsspec for a URL.
    """
    _write(Contents(*lay_out(result)), open_folder(path, storage_options), overwrite, resume, progress)


def save_with_summary(
    result: xr.Dataset,
    summarise: Callable[[xr.Dataset], xr.Dataset],
    path: Path,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool | None = None,
) -> None:
    """Save ``summarise(result)``, which adds variables that need all of a lazy `result` in memory.

    As part of the lazy graph they would make a resumed run compute every chunk again, so they are taken from the store.
    """
    with warnings.catch_warnings(action="ignore"):
        outline = summarise(result.map(lambda v: v.copy(data=np.zeros(v.shape, v.dtype)), keep_attrs=True))
    manifest, values = lay_out(outline.assign(result.data_vars))
    derived = [name for name in values if name in outline.data_vars and name not in result]

    def derive(whole: Mapping[str, Any]) -> dict[str, Any]:
        summary = summarise(result.assign({name: result[name].copy(data=data) for name, data in whole.items()}))
        return {name: summary[name].values for name in derived}

    given = {name: value for name, value in values.items() if name not in derived}
    _write(Contents(manifest, given, derive), open_folder(path), overwrite, resume, progress)


def _write(contents: Contents, folder: Folder, overwrite: bool, resume: bool, progress: bool | None) -> None:
    show = check_progress(progress) and (progress is not None or bool(contents.manifest.streamed))
    overwrite, resume = check_flag("overwrite", overwrite), check_flag("resume", resume)
    write_store(folder, contents, overwrite=overwrite, resume=resume, show=show)


def load(path: Path, lazy: bool = False, storage_options: Mapping[str, object] | None = None) -> Any:
    """Read the Dataset or DataArray that `save` wrote: into memory, or with `lazy` as Dask arrays.

    A store that is unfinished, or has lost chunks, raises a ValueError that says how much is missing.
    """
    lazy = check_flag("lazy", lazy)
    folder, manifest = _open_store(path, storage_options)
    _check_whole(folder, manifest)
    arrays = manifest.arrays
    values: dict[str, Any] = {}
    if lazy:
        from fts_engine.io.store.stream import open_lazily  # importing Dask takes long

        large = {name: array for name, array in arrays.items() if array.is_streamed or not array.is_coordinate}
        values = open_lazily(folder, {name: array for name, array in large.items() if array.nbytes})
    else:
        check_fits(sum(array.nbytes for array in arrays.values()), str(folder), "pass lazy=True")
    values |= {name: array.read_all(folder) for name, array in arrays.items() if name not in values}
    if (now := read_manifest(folder)) is None or now.to_bytes() != manifest.to_bytes():
        raise StoreError(f"{folder} was replaced while it was being read; load it again")
    return assemble(with_root_attrs(manifest, folder), values)


def saved_attrs(path: Path, storage_options: Mapping[str, object] | None = None) -> dict[str, Any]:
    """The attributes of the run last started at `path`, finished or not; none if there is no store."""
    folder = open_folder(path, storage_options)
    manifest = read_manifest(folder.sibling(REPLACEMENT)) or read_manifest(folder)
    return manifest.attrs if manifest else {}


def _open_store(path: Path, storage_options: Mapping[str, Any] | None) -> tuple[Folder, Manifest]:
    folder = open_folder(path, storage_options)
    if not is_finished(folder) and is_finished(replacement := folder.sibling(REPLACEMENT)):
        folder = replacement  # a save stopped between removing the old store and moving the new one in
    manifest = read_manifest(folder)
    if manifest is not None:
        with_root_attrs(manifest, folder)  # refuses a newer format
        return folder, manifest
    if not folder.names():
        raise StoreNotFoundError(f"there is no store at {folder}")
    raise StoreError(f"{folder} is not a store that fts.save wrote; to analyse the series in it, use fts.read")


def _check_whole(folder: Folder, manifest: Manifest) -> None:
    state = "incomplete" if is_finished(folder) else "unfinished"
    lacking = [(array, count) for array in manifest.arrays.values() if (count := len(array.absent(folder)))]
    if lacking:
        array, count = max(lacking, key=lambda pair: (pair[1], pair[0].nbytes))
        total = math.prod(array.grid)
        others = f", and some of {len(lacking) - 1} other variables" if len(lacking) > 1 else ""
        raise IncompleteStoreError(
            f"{folder} is {state}: {count} of {total} chunks ({100 * count / total:.3g}%) of {array.name!r} "
            f"are missing{others}; {REPAIR}"
        )
    if state == "unfinished":
        raise IncompleteStoreError(f"{folder} is unfinished: only its closing metadata is missing; {REPAIR}")
