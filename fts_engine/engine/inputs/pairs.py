"""Matches the series of two inputs, pair by pair."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from fts_engine.engine.backends import library_of, namespace_of
from fts_engine.engine.inputs.batch import Batch, as_batch
from fts_engine.engine.types import Backend, Dim, SeriesInput


def paired(x: SeriesInput, y: SeriesInput, dim: Dim, backend: Backend) -> tuple[Batch, Batch]:
    """Two batches of one shape, the first with the pairs' labels. One is repeated along any dimension it lacks."""
    first, second = as_batch(x, dim), as_batch(y, dim)
    check_same_times(first, second)
    if library_of(first.data, backend) != library_of(second.data, backend):
        raise ValueError("x and y are arrays of different libraries; convert one, or pass backend= to move both")
    for name in first.coords.keys() & second.coords.keys() & set(first.dims) & set(second.dims):
        ours, theirs = first.coords[name].values.tolist(), second.coords[name].values.tolist()
        if ours != theirs and set(ours) == set(theirs):
            raise ValueError(
                f"x and y have the same {name!r} labels in different orders; series are paired by position, "
                "so put them in one order, or pass plain arrays"
            )
    if _sizes(second).items() <= _sizes(first).items():
        return first, _spread(second, first)
    if _sizes(first).items() <= _sizes(second).items():
        return _spread(first, second), second
    if second.shape != first.shape:
        raise ValueError(
            f"x holds {_sizes(first)} series and y {_sizes(second)}; they must match, or one must be a single series"
        )
    return first, second


def check_same_times(x: Batch, y: Batch) -> None:
    if x.width != y.width:
        raise ValueError(f"x has {x.width} values in time and y has {y.width}; they must be equally long")
    ours, theirs = (batch.core_coords.get(batch.core_dims[-1]) for batch in (x, y))
    if ours is not None and theirs is not None and not np.array_equal(ours.values, theirs.values):
        raise ValueError("x and y have different times; align them first, or pass plain arrays to pair by position")


def with_dims(batch: Batch, dims: tuple[Hashable, ...]) -> Batch:
    """The batch with its dimensions in another order."""
    axes = (*map(batch.dims.index, dims), len(dims))
    data: Any = batch.dense().data
    return replace(batch, data=namespace_of(data).permute_dims(data, axes), dims=dims)


def _sizes(batch: Batch) -> dict[Hashable, int]:
    return {name: size for name, size in zip(batch.dims, batch.shape, strict=True) if size > 1}


def _spread(batch: Batch, like: Batch) -> Batch:
    """The values of `batch` in the shape and with the labels of `like`, which has all of its dimensions."""
    if (batch.dims, batch.shape) == (like.dims, like.shape):
        return batch
    shared = [name for name in like.dims if name in batch.dims]
    data: Any = with_dims(batch, (*shared, *(name for name in batch.dims if name not in shared))).data
    xp, sizes = namespace_of(data), _sizes(batch)
    data = xp.reshape(data, (*(sizes.get(name, 1) for name in like.dims), like.width))
    return replace(like, data=xp.broadcast_to(data, (*like.shape, like.width)))
