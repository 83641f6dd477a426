"""Steps that turn series into series. NaN marks a missing value, and infinite values stay visible."""

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, count_true, full, indices


def block_means(values: Array, xp: Namespace, *, factor: int, min_count: int) -> Array:
    """The mean of each `factor` consecutive values, or NaN if fewer than `min_count` of them are present."""
    rows, width = values.shape
    blocks = xp.reshape(values[:, : width - width % factor], (rows, -1, factor))
    present = ~xp.isnan(blocks)
    return xp.where(count_true(present, xp) >= min_count, _mean_where(present, blocks, xp), xp.nan)


def differences(values: Array, xp: Namespace, *, lag: int) -> Array:
    return values[:, lag:] - values[:, :-lag]


def log_ratios(values: Array, xp: Namespace, *, lag: int) -> Array:
    """ln(x[i + lag] / x[i]), with values that are not positive taken as missing."""
    values = xp.where(values > 0, values, xp.nan)
    return xp.log(values[:, lag:] / values[:, :-lag])


def phase_members(phase: np.ndarray) -> np.ndarray:
    """The positions of each phase 0, 1, ... as a row of a table, padded with the position after the last."""
    sizes = np.bincount(phase)
    members = np.full((sizes.size, sizes.max()), phase.size)
    members[np.arange(sizes.max()) < sizes[:, None]] = np.argsort(phase, kind="stable")
    return members


def anomalies(values: Array, xp: Namespace, *, phase: np.ndarray, members: np.ndarray, standardize: bool) -> Array:
    """Each value less the mean of its phase, and over that phase's standard deviation if asked."""
    rows = values.shape[0]
    padded = xp.concat([values, full((rows, 1), xp.nan, values, xp)], axis=-1)
    table = xp.reshape(xp.take(padded, indices(members.ravel(), values, xp), axis=-1), (rows, *members.shape))
    finite = xp.isfinite(table)
    place = indices(phase, values, xp)

    # Working from the lowest value keeps the digits under an offset, and gives a constant phase exactly zero.
    lowest = xp.min(xp.where(finite, table, xp.inf), axis=-1)
    table = table - lowest[..., None]
    mean = _mean_where(finite, table, xp)
    result = values - xp.take(lowest, place, axis=-1) - xp.take(mean, place, axis=-1)
    if standardize:
        span = xp.max(xp.where(finite, table, 0.0), axis=-1)  # squares relative to it cannot overflow
        spread = span * xp.sqrt(_mean_where(finite, ((table - mean[..., None]) / span[..., None]) ** 2, xp))
        result = result / xp.take(xp.where(span > 0, spread, 1.0), place, axis=-1)
    return xp.where(xp.isinf(values), values, result)


def _mean_where(used: Array, values: Array, xp: Namespace) -> Array:
    return xp.sum(xp.where(used, values, 0.0), axis=-1) / xp.astype(count_true(used, xp), values.dtype)
