"""Steps that turn series into series. NaN marks a missing value, and infinite values stay visible."""

from fts_engine.kernels.arrays import Array, Namespace, count_true


def block_means(values: Array, xp: Namespace, *, factor: int, min_count: int) -> Array:
    """The mean of each `factor` consecutive values, or NaN if fewer than `min_count` of them are present."""
    rows, width = values.shape
    blocks = xp.reshape(values[:, : width - width % factor], (rows, -1, factor))
    present = ~xp.isnan(blocks)
    return xp.where(count_true(present, xp) >= min_count, mean_where(present, blocks, xp), xp.nan)


def unchanged(values: Array, xp: Namespace) -> Array:
    return values


def differences(values: Array, xp: Namespace, *, lag: int) -> Array:
    return values[:, lag:] - values[:, :-lag]


def log_ratios(values: Array, xp: Namespace, *, lag: int) -> Array:
    """ln(x[i + lag] / x[i]), with values that are not positive taken as missing."""
    values = xp.where(values > 0, values, xp.nan)
    return xp.log(values[:, lag:] / values[:, :-lag])


def mean_where(used: Array, values: Array, xp: Namespace) -> Array:
    return xp.sum(xp.where(used, values, 0.0), axis=-1) / xp.astype(count_true(used, xp), values.dtype)
