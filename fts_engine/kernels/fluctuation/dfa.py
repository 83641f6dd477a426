"""Detrended fluctuation analysis: the variance of the profile about a polynomial, in each segment."""

from collections.abc import Iterator, Sequence
from functools import partial

from fts_engine.kernels.arrays import Array, Namespace, constant
from fts_engine.kernels.fluctuation.function import zero_if_flat
from fts_engine.kernels.fluctuation.shortcuts import quick_variances
from fts_engine.kernels.polynomials import orthonormal_basis
from fts_engine.kernels.records import Records, centred
from fts_engine.kernels.segments import Cuts, Segments

_LONG_SUM = 256


def local_profile(steps: Array, xp: Namespace) -> Array:
    """The profile of each segment (..., scale), starting from zero: a segment's first value only shifts it."""
    return xp.cumulative_sum(steps[..., 1:], axis=-1, include_initial=True)


def levelled(segments: Array) -> Array:
    """Each segment less its middle value. From order 1 on the fit absorbs this, and the profile keeps its digits."""
    return segments - segments[..., segments.shape[-1] // 2, None]


def dfa_variances(
    records: Records, scales: Sequence[int], xp: Namespace, *, orders: Sequence[int], cuts: Cuts
) -> Iterator[Array]:
    """A `VarianceKernel`. The orders ascend."""
    segments = Segments(records, xp, cuts)
    deviations = centred(records, xp).values
    # Overlapping segments are too many to hold for all scales, and float32 has no digits to spare.
    known = {}
    if not cuts.overlap and records.values.dtype == xp.float64:
        known = quick_variances(records, deviations, segments, scales, orders, xp)
    bases = {s: constant(orthonormal_basis(s, orders[-1]), deviations, xp) for s in scales if s not in known}
    series = [records.values, *([deviations] if orders[0] == 0 else [])]
    for scale in scales:
        if scale in known:
            yield known.pop(scale)
        else:
            variances = partial(_variances, basis=bases[scale], orders=orders, resolution=records.resolution, xp=xp)
            yield segments.map(variances, scale, *series)


def _variances(
    data: Array, centred_data: Array = None, *, basis: Array, orders: Sequence[int], resolution: float, xp: Namespace
) -> Array:
    scale = data.shape[-1]
    level = data[..., scale // 2]
    results = []
    if orders[0] == 0:
        walk = local_profile(centred_data, xp)
        walk = walk - xp.mean(walk, axis=-1, keepdims=True)
        variance = xp.vecdot(walk, walk) / scale
        results.append(zero_if_flat(variance, level, variance, scale, resolution, xp))
    if orders[-1] > 0:
        steps = levelled(data)
        walk = local_profile(steps, xp)
        coefficients = walk @ basis
        # The residual itself is squared: subtracting sums of squares would cancel on smooth data.
        residual = walk - coefficients @ basis.T
        if scale > _LONG_SUM:  # put back what rounding took from the running sum
            lost = steps[..., 1:] - (walk[..., 1:] - walk[..., :-1])
            residual += xp.cumulative_sum(lost, axis=-1, include_initial=True)
            if len(orders) > 1:  # the lower orders need the coefficients' last digits too
                coefficients = coefficients + residual @ basis
        unexplained = xp.vecdot(residual, residual)
        power = (unexplained + xp.vecdot(coefficients, coefficients)) / scale
        for order in (order for order in orders if order > 0):
            higher = coefficients[..., order + 1 :] if order < orders[-1] else None
            variance = (unexplained if higher is None else unexplained + xp.vecdot(higher, higher)) / scale
            results.append(zero_if_flat(variance, level, power, scale, resolution, xp))
    return xp.stack(results, axis=1)
