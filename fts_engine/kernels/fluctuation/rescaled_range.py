"""The rescaled range R/S of each segment."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, constant
from fts_engine.kernels.fluctuation.dfa import levelled
from fts_engine.kernels.fluctuation.function import zero_if_flat
from fts_engine.kernels.records import Records
from fts_engine.kernels.segments import Cuts, Segments

_SHORT = 64  # up to here a matrix product is faster than a running sum
_SLAB = 2**16  # values of a series; larger temporaries are handed back to the system, and paged in again each time


@lru_cache(maxsize=512)
def expected_rescaled_range(scale: int) -> float:
    """The exact mean of R/S for independent Gaussian values (Anis and Lloyd), with S dividing by s."""
    i = np.arange(1, scale)
    ratio = math.exp(math.lgamma((scale - 1) / 2) - math.lgamma(scale / 2))
    return ratio / math.sqrt(math.pi) * float(np.sum(np.sqrt((scale - i) / i)))


def rescaled_range_variances(
    records: Records, scales: Sequence[int], xp: Namespace, *, anis_lloyd: bool, cuts: Cuts
) -> Iterator[Array]:
    """A `VarianceKernel`: (R/S)², which is 0 for a constant segment."""

    bridges = {scale: constant(_bridge(scale), records.values, xp) for scale in scales if scale <= _SHORT}

    def squared_ratios(data: Array) -> Array:
        scale = data.shape[-1]
        steps = levelled(data)
        if scale in bridges:  # time goes on the middle axis: extremes along a short last one are slow
            walk, axis = bridges[scale] @ xp.matrix_transpose(steps), -2
            squares = xp.vecdot(steps, steps) - (steps @ xp.ones_like(bridges[scale][0, :])) ** 2 / scale
        else:
            steps -= xp.mean(steps, axis=-1, keepdims=True)
            walk, axis = xp.cumulative_sum(steps, axis=-1), -1
            squares = xp.vecdot(steps, steps)
        squared_range = (xp.max(walk, axis=axis) - xp.min(walk, axis=axis)) ** 2
        squared_range = zero_if_flat(squared_range, data[..., scale // 2], squared_range, scale, records.resolution, xp)
        return xp.where(squared_range > 0, scale * squared_range / squares, 0.0)[:, None, :]

    def in_slabs(data: Array) -> Array:
        count, most = data.shape[1], max(1, _SLAB // data.shape[-1])
        slabs = (data[:, first : min(first + most, count), :] for first in range(0, count, most))
        return xp.concat([squared_ratios(slab) for slab in slabs], axis=-1)

    segments = Segments(records, xp, cuts)
    for scale in scales:
        ratios = segments.map(in_slabs, scale, records.values)
        yield ratios * (math.pi * scale / 2 / expected_rescaled_range(scale) ** 2) if anis_lloyd else ratios


def _bridge(scale: int) -> np.ndarray:
    """The matrix that takes a segment to the running sum of its values less their mean."""
    return np.tri(scale) - np.arange(1, scale + 1)[:, None] / scale
