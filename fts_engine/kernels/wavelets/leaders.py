"""Wavelet leaders of the profile, from Daubechies wavelets, and their log-cumulants."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, arange, constant, count_true, full
from fts_engine.kernels.filtering import padded_alike
from fts_engine.kernels.fluctuation.function import fluctuation_function, zero_if_flat
from fts_engine.kernels.records import Records, centred, mean, normalised
from fts_engine.kernels.regression import fit_line
from fts_engine.kernels.wavelets.daubechies import daubechies

CUMULANTS = (1, 2, 3)
# Sampling swells the finest coefficients of a rough signal, which would then rule its leaders and flatten their slope.
# So those of scale 2 stay out of wider leaders, and those of scale 4 lose the excess that they have in white noise.
_WEIGHT_AT_4 = 0.95


def leader_cube(
    records: Records,
    xp: Namespace,
    *,
    scales: Sequence[int],
    q: np.ndarray,
    orders: Sequence[int],
    margin: float,
    integrate: int,
    limit: tuple[float, float] | None,
) -> Arrays:
    """The cube's variables, the cumulants of ln leader at each scale, and their slopes over ln s.

    `limit` is (length, share): a record under that length is fitted only up to that share of its own length.
    """
    per_scale = []

    def kernel(records: Records, scales: Sequence[int], xp: Namespace) -> Iterator[Array]:
        for squares in leader_variances(records, scales, xp, orders=orders, margin=margin):
            per_scale.append(_log_cumulants(squares, xp))
            yield squares

    found = fluctuation_function(records, xp, kernel=kernel, scales=scales, q=q, integrate=integrate)
    s = constant(scales, records.values, xp)
    count = xp.astype(records.count, s.dtype)[:, None, None]
    for number, parts in zip(CUMULANTS, zip(*per_scale, strict=True), strict=True):
        values = xp.stack(parts, axis=-1)
        if number == 1:
            values = values + xp.log(normalised(records, xp)[1])[:, None, None]
        fitted = values if limit is None else xp.where((count >= limit[0]) | (s <= limit[1] * count), values, xp.nan)
        found[f"cumulant{number}"] = xp.matrix_transpose(values)
        found[f"c{number}"] = fit_line(xp.log(s), fitted, xp).slope - (integrate if number == 1 else 0)
    return found


def leader_variances(
    records: Records, scales: Sequence[int], xp: Namespace, *, orders: Sequence[int], margin: float
) -> Iterator[Array]:
    """A `VarianceKernel`: the squared leaders."""
    records = _without_leading_padding(records, xp)
    for per_order in zip(*[_squared_leaders(records, scales, order, margin, xp) for order in orders], strict=True):
        yield xp.stack(padded_alike(per_order, xp), axis=1)


def _squared_leaders(
    records: Records, scales: Sequence[int], order: int, margin: float, xp: Namespace
) -> Iterator[Array]:
    """(series, leader) at each of the dyadic `scales`, with NaN for a leader that would need a missing value.

    The pyramid carries the profile's steps, not the profile: they are local, and keep their digits.
    """
    low_pass = daubechies(order + 1) / math.sqrt(2)
    smoothing = np.convolve(low_pass, [1, 1])
    detail = -np.cumsum(low_pass[::-1] * (-1) ** np.arange(len(low_pass)))[:-1]
    level = mean(records, xp)
    steps = centred(records, xp).with_nan(xp)
    span = _span(records, xp)
    # For each dyadic interval, the largest squared coefficient within it: of all scales, and of the finest alone.
    largest = finest = None
    for scale in (2**octave for octave in range(1, scales[-1].bit_length())):
        coefficients = _filter_and_halve(steps, detail, xp)
        if (count := coefficients.shape[-1]) < 3:
            yield from (full((steps.shape[0], 1), xp.nan, steps, xp) for each in scales if each >= scale)
            return
        near = _every_other(steps, order, count)
        squares = zero_if_flat(coefficients**2, level + near * (2 / scale), near * near, scale, records.resolution, xp)
        if largest is None:
            largest = finest = squares
        else:
            largest, finest = (
                xp.maximum(_every_other(part, order, count), _every_other(part, order + 1, count))
                for part in (largest, finest)
            )
            largest = (
                xp.maximum(0.0 * largest, _WEIGHT_AT_4**2 * squares) if scale == 4 else xp.maximum(largest, squares)
            )
        if scale in scales:
            leaders = xp.maximum(largest[:, 1:-1], xp.maximum(largest[:, :-2], largest[:, 2:]))
            # A flat interval's leader may hold only the faint tail of a wavelet, which would rule q < 0.
            leaders = leaders * xp.sign(finest[:, 1:-1])
            centre = constant(scale * (np.arange(count - 2) + order + 1.5) - order - 0.5, leaders, xp)
            yield xp.where((centre >= margin * span) & (centre <= (1 - margin) * span), leaders, xp.nan)
        steps = _filter_and_halve(steps, smoothing, xp)


def _every_other(values: Array, first: int, count: int) -> Array:
    return values[:, first : first + 2 * count - 1 : 2]


def _filter_and_halve(values: Array, taps: np.ndarray, xp: Namespace) -> Array:
    """Σ_i taps[i] × values[2k + i], for each k at which the filter lies inside."""
    count = (values.shape[-1] - len(taps)) // 2 + 1
    if count < 1:
        return values[:, :0]
    total = float(taps[0]) * _every_other(values, 0, count)
    for offset in range(1, len(taps)):
        total += float(taps[offset]) * _every_other(values, offset, count)
    return total


def _without_leading_padding(records: Records, xp: Namespace) -> Records:
    """The dyadic grid starts at each record's first value."""
    if records.present is None:
        return records
    width = records.values.shape[-1]
    first = xp.astype(xp.argmax(xp.astype(records.present, xp.int8), axis=-1), xp.int64)
    place = (first[:, None] + arange(width, records.values, xp)) % width
    values, present = (xp.take_along_axis(part, place, axis=-1) for part in (records.values, records.present))
    return replace(records, values=values, present=present)


def _span(records: Records, xp: Namespace) -> Array | int:
    """How far each record reaches, as a column."""
    width = records.values.shape[-1]
    if records.present is None:
        return width
    return xp.max(xp.where(records.present, constant(np.arange(width) + 1, records.values, xp), 0.0), axis=-1)[:, None]


def _log_cumulants(squares: Array, xp: Namespace) -> tuple[Array, Array, Array]:
    """Mean, variance and third cumulant of ln leader, as Fisher's unbiased k-statistics. Flat leaders are left out."""
    live = squares > 0
    n = xp.astype(count_true(live, xp), squares.dtype)
    logs = 0.5 * xp.log(xp.where(live, squares, 1.0))
    first = xp.sum(logs, axis=-1) / n
    spread = xp.where(live, logs - first[..., None], 0.0)
    second, third = xp.vecdot(spread, spread), xp.vecdot(spread * spread, spread)
    return first, second / xp.where(n > 1, n - 1, xp.nan), third * n / xp.where(n > 2, (n - 1) * (n - 2), xp.nan)
