"""The detrended profile itself, for the methods that need more of it than its variance."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from fts_engine.kernels.arrays import Array, Namespace, constant, to_host
from fts_engine.kernels.fluctuation.dfa import levelled, local_profile
from fts_engine.kernels.fluctuation.function import flat_limits, zero_if_flat
from fts_engine.kernels.polynomials import orthonormal_basis
from fts_engine.kernels.records import Records, centred
from fts_engine.kernels.segments import Cuts, Segments


@dataclass(frozen=True)
class Residual:
    """Segments of a profile less their fits."""

    values: Array  # (series, segment, point)
    # Takes a variance measured on these segments, and returns it with 0 for the flat ones and ∞ for any in doubt.
    judged: Callable[[Array], Array]

    def mean_square(self, xp: Namespace) -> Array:
        return self.judged(xp.vecdot(self.values, self.values) / self.values.shape[-1])


def less_fit(walk: Array, basis: Array, level: Array, resolution: float, xp: Namespace) -> Residual:
    """The walk (series, segment, point) less its projection on the orthonormal columns of `basis`."""
    coefficients, points = walk @ basis, walk.shape[-1]
    trend_power = xp.vecdot(coefficients, coefficients) / points
    return Residual(
        walk - coefficients @ basis.T,
        lambda variance: zero_if_flat(variance, level, trend_power + variance, points, resolution, xp),
    )


class Detrender:
    """DFA's detrending of one block, at ascending orders. Only building it may wait for the device."""

    def __init__(self, records: Records, scales: Sequence[int], orders: Sequence[int], xp: Namespace) -> None:
        self._bases = {scale: constant(orthonormal_basis(scale, orders[-1]), records.values, xp) for scale in scales}
        self._orders = orders
        self._resolution = records.resolution
        self._xp = xp
        self.series = self._to_cut(records)

    def __call__(self, *cut: Array) -> Iterator[Residual]:
        """The residuals, order by order, from the segments of each of `series`."""
        xp, data, scale = self._xp, cut[0], cut[0].shape[-1]
        walk = local_profile(levelled(data), xp) if self._orders[-1] > 0 else None
        for order in self._orders:
            own = walk if order > 0 else local_profile(cut[1], xp)
            yield less_fit(own, self._bases[scale][:, : order + 1], data[..., scale // 2], self._resolution, xp)

    def _to_cut(self, records: Records) -> list[Array]:
        """Only order 0 needs the mean taken off."""
        return [records.values, *([centred(records, self._xp).values] if self._orders[0] == 0 else [])]


class QuickDetrender(Detrender):
    """Cuts one profile of the whole series, which saves a running sum at each scale.

    That profile's rounding grows with its size, so a residual that is small beside it, or nearly flat, is in doubt.
    """

    def __call__(self, *cut: Array) -> Iterator[Residual]:
        xp, walk, scale = self._xp, cut[0], cut[0].shape[-1]
        least = 1e-12 * scale * self._peak_walk + 256 * flat_limits(scale, self._resolution, 0.0)[0] * self._peak_data
        for order in self._orders:
            basis = self._bases[scale][:, : order + 1]
            residual = (walk @ basis) @ -basis.T
            residual += walk
            yield Residual(residual, lambda variance: xp.where(variance < least, xp.inf, variance))

    def _to_cut(self, records: Records) -> list[Array]:
        xp = self._xp
        walk = xp.cumulative_sum(centred(records, xp).values, axis=-1)
        self._peak_walk, self._peak_data = (
            xp.max(each * each, axis=-1, keepdims=True) for each in (walk, records.values)
        )
        return [walk]


def measure_residuals(
    measure: Callable[..., Array],
    inputs: Sequence[Records],
    scales: Sequence[int],
    xp: Namespace,
    *,
    orders: Sequence[int],
    cuts: Cuts,
) -> Iterator[Array]:
    """Scale by scale, ``measure(*residuals)`` (series, ..., segment) with the orders before its last axis.

    The inputs share their gaps, and `measure` returns judged variances among its results.
    """
    segments = Segments(inputs[0], xp, cuts)

    def of_segments(*cut: Array, detrenders: list[Detrender]) -> Array:
        each = len(cut) // len(detrenders)
        residuals = [detrend(*cut[k * each : (k + 1) * each]) for k, detrend in enumerate(detrenders)]
        return xp.stack([measure(*of_one_order) for of_one_order in zip(*residuals, strict=True)], axis=-2)

    def measured(kind: type[Detrender], some: Sequence[int]) -> Iterator[Array]:
        detrenders = [kind(records, some, orders, xp) for records in inputs]
        series = [each for detrend in detrenders for each in detrend.series]
        return (segments.map(partial(of_segments, detrenders=detrenders), scale, *series) for scale in some)

    known = {}
    # Overlapping segments are too many to hold for all scales, and float32 has no digits to spare.
    if not cuts.overlap and inputs[0].values.dtype == xp.float64:
        found = list(measured(QuickDetrender, scales))
        doubted = to_host(xp.stack([xp.any(xp.isinf(each)) for each in found]))
        known = {scale: each for scale, each, doubt in zip(scales, found, doubted, strict=True) if not doubt}
    careful = measured(Detrender, [scale for scale in scales if scale not in known])
    for scale in scales:
        yield known.pop(scale) if scale in known else next(careful)
