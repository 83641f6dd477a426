"""The rescaled range R/S of each segment."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace
from fts_engine.kernels.dfa import levelled
from fts_engine.kernels.fluctuation import zero_if_flat
from fts_engine.kernels.records import Records
from fts_engine.kernels.segments import Overlap, Segments


@lru_cache(maxsize=512)
def expected_rescaled_range(scale: int) -> float:
    """The exact mean of R/S for independent Gaussian values (Anis and Lloyd), with S dividing by s."""
    i = np.arange(1, scale)
    ratio = math.exp(math.lgamma((scale - 1) / 2) - math.lgamma(scale / 2))
    return ratio / math.sqrt(math.pi) * float(np.sum(np.sqrt((scale - i) / i)))


def rescaled_range_variances(
    records: Records, scales: Sequence[int], xp: Namespace, *, anis_lloyd: bool, both_ends: bool, overlap: Overlap
) -> Iterator[Array]:
    """A `VarianceKernel`: (R/S)², which is 0 for a constant segment."""

    def squared_ratios(data: Array) -> Array:
        scale = data.shape[-1]
        deviations = levelled(data)
        deviations -= xp.mean(deviations, axis=-1, keepdims=True)
        walk = xp.cumulative_sum(deviations, axis=-1)
        squared_range = (xp.max(walk, axis=-1) - xp.min(walk, axis=-1)) ** 2
        squared_range = zero_if_flat(squared_range, data[..., scale // 2], squared_range, scale, records.resolution, xp)
        return xp.where(squared_range > 0, scale * squared_range / xp.vecdot(deviations, deviations), 0.0)[:, None, :]

    segments = Segments(records, xp, both_ends=both_ends, overlap=overlap)
    for scale in scales:
        ratios = segments.map(squared_ratios, scale, records.values)
        yield ratios * (math.pi * scale / 2 / expected_rescaled_range(scale) ** 2) if anis_lloyd else ratios
