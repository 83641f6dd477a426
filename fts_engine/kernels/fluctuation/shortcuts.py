"""DFA variances by two matrix products a scale, kept only where a bound shows that they have nine digits.

Short segments: one matrix takes the data to the profile's residual. Long ones: the residual's sum of squares is that
of the series' profile less that of its fit. Both lose digits on smooth or flat stretches.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, constant, to_host
from fts_engine.kernels.fluctuation.function import flat_limits
from fts_engine.kernels.polynomials import orthonormal_basis
from fts_engine.kernels.records import Records
from fts_engine.kernels.segments import Segments

_SHORT = 32  # the first way's work for each sample grows with the scale
_DOT_IS_FASTER = 256  # than a product with a column of ones


def quick_variances(
    records: Records, deviations: Array, segments: Segments, scales: Sequence[int], orders: Sequence[int], xp: Namespace
) -> dict[int, Array]:
    """The variances (series, order, segment) of the scales that pass. Waits for the device once, at the end."""
    walk = xp.cumulative_sum(deviations, axis=-1)
    squares = walk * walk
    peak_data, peak_step = (_peak(values, xp) ** 2 for values in (records.values, deviations))
    peak_walk = xp.max(squares, axis=-1, keepdims=True)
    matrices = [[constant(matrix, walk, xp) for matrix in _matrices(scale, tuple(orders))] for scale in scales]

    found, doubts = [], []
    for scale, (project, select, *ones) in zip(scales, matrices, strict=True):
        if scale <= _SHORT:
            variances = segments.map(partial(_from_residual, project=project, select=select, xp=xp), scale, deviations)
            least = 1e-14 * scale**2 * peak_step
        else:
            compute = partial(_from_difference, project=project, select=select, ones=ones[0], xp=xp)
            variances = segments.map(compute, scale, *([walk] if scale >= _DOT_IS_FASTER else [walk, squares]))
            least = 2e-7 * math.sqrt(scale) * peak_walk
        flat = flat_limits(scale, records.resolution, 0.0)[0] * 64 * peak_data
        found.append(variances)
        doubts.append(xp.any(variances[:, -1, :] < least + flat))
    doubted = to_host(xp.stack(doubts))
    return {scale: variances for scale, variances, doubt in zip(scales, found, doubted, strict=True) if not doubt}


def _from_residual(data: Array, project: Array, select: Array, xp: Namespace) -> Array:
    parts = project @ xp.matrix_transpose(data)
    parts *= parts
    return select @ parts


def _from_difference(
    walk: Array, squares: Array = None, *, project: Array, select: Array, ones: Array, xp: Namespace
) -> Array:
    parts = project @ xp.matrix_transpose(walk)  # BLAS is faster this way round
    parts *= parts
    summed = xp.vecdot(walk, walk) if squares is None else squares @ ones
    return summed[:, None, :] * (1.0 / walk.shape[-1]) - select @ parts


def _peak(values: Array, xp: Namespace) -> Array:
    return xp.maximum(xp.max(values, axis=-1, keepdims=True), -xp.min(values, axis=-1, keepdims=True))


def _matrices(scale: int, orders: tuple[int, ...]) -> list[np.ndarray]:
    """A projection, and the matrix that sums its squared parts for each order and divides by the scale."""
    if scale <= _SHORT:
        return [matrix.copy() for matrix in _residual_matrices(scale, orders)]
    fitted = np.arange(orders[-1] + 1) <= np.array(orders)[:, None]
    return [orthonormal_basis(scale, orders[-1]).T.copy(), fitted / scale, np.ones(min(scale, _DOT_IS_FASTER))]


@lru_cache(maxsize=256)
def _residual_matrices(scale: int, orders: tuple[int, ...]) -> list[np.ndarray]:
    unfitted = orthonormal_basis(scale, scale - 1)[:, orders[0] + 1 :]
    from_data = np.cumsum(unfitted[::-1], axis=0)[::-1]  # the running sum, folded into the basis
    from_data[0] = 0.0
    return [from_data.T, (np.arange(orders[0] + 1, scale) > np.array(orders)[:, None]) / scale]
