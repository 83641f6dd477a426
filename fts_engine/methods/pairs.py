"""Matches the series of two inputs, pair by pair."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from fts_engine.engine.backends import namespace_of, runs_on_numpy
from fts_engine.engine.inputs import Batch, as_batch


def paired(x: Any, y: Any, dim: Hashable | None, backend: str | None) -> tuple[Batch, Batch]:
    """Two batches of one shape, the first with the pairs' labels. A single series goes with each of the other's."""
    first, second = as_batch(x, dim), as_batch(y, dim)
    check_same_times(first, second)
    if runs_on_numpy(first.data, backend) != runs_on_numpy(second.data, backend):
        raise ValueError("x and y are arrays of different libraries; convert one, or pass backend= to move both")
    if second.size == 1:
        return first, _repeated(second, first)
    if first.size == 1:
        return _repeated(first, second), second
    if second.dims != first.dims and set(second.dims) == set(first.dims):
        second = with_dims(second, first.dims)
    if second.shape != first.shape:
        raise ValueError(
            f"x holds {dict(zip(first.dims, first.shape, strict=True))} series and y "
            f"{dict(zip(second.dims, second.shape, strict=True))}; they must match, or one must be a single series"
        )
    for name in first.coords.keys() & second.coords.keys() & set(first.dims):
        ours, theirs = first.coords[name].values.tolist(), second.coords[name].values.tolist()
        if ours != theirs and set(ours) == set(theirs):
            raise ValueError(
                f"x and y have the same {name!r} labels in different orders; series are paired by position, "
                "so put them in one order, or pass plain arrays"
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


def _repeated(single: Batch, like: Batch) -> Batch:
    data: Any = single.dense().data
    xp = namespace_of(data)
    return replace(like, data=xp.broadcast_to(xp.reshape(data, (-1,)), (*like.shape, like.width)))
