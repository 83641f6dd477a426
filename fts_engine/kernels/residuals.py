"""The detrended profile itself, for the methods that need more of it than its variance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fts_engine.kernels.arrays import Array, Namespace, constant
from fts_engine.kernels.dfa import levelled, local_profile
from fts_engine.kernels.fluctuation import zero_if_flat
from fts_engine.kernels.polynomials import orthonormal_basis
from fts_engine.kernels.records import Records, centred


@dataclass(frozen=True)
class Residual:
    """Segments of a profile less their fits, with what the rule on flat segments needs to know of them."""

    values: Array  # (series, segment, point)
    level: Array  # (series, segment)
    trend_power: Array  # (series, segment): the mean square of the fit
    resolution: float

    def mean_square(self, xp: Namespace) -> Array:
        """The variance of each segment, exactly 0 if it is flat."""
        return self.judged(xp.vecdot(self.values, self.values) / self.values.shape[-1], xp)

    def judged(self, variance: Array, xp: Namespace) -> Array:
        """A variance measured on these segments, or 0 where it is no more than their rounding error."""
        points = self.values.shape[-1]
        return zero_if_flat(variance, self.level, self.trend_power + variance, points, self.resolution, xp)


def less_fit(walk: Array, basis: Array, level: Array, resolution: float, xp: Namespace) -> Residual:
    """The walk (series, segment, point) less its projection on the orthonormal columns of `basis`."""
    coefficients = walk @ basis
    trend_power = xp.vecdot(coefficients, coefficients) / walk.shape[-1]
    return Residual(walk - coefficients @ basis.T, level, trend_power, resolution)


class Detrender:
    """DFA's detrending of one block, at ascending orders. Only building it may wait for the device."""

    def __init__(self, records: Records, scales: Sequence[int], orders: Sequence[int], xp: Namespace) -> None:
        # What to cut into segments. Only order 0 needs the mean taken off.
        self.series = [records.values, *([centred(records, xp).values] if orders[0] == 0 else [])]
        self._bases = {scale: constant(orthonormal_basis(scale, orders[-1]), records.values, xp) for scale in scales}
        self._orders = orders
        self._resolution = records.resolution
        self._xp = xp

    def __call__(self, data: Array, centred_data: Array = None) -> Iterator[Residual]:
        """The residuals, order by order, from the segments of `series`."""
        xp, scale = self._xp, data.shape[-1]
        walk = local_profile(levelled(data), xp) if self._orders[-1] > 0 else None
        for order in self._orders:
            own = walk if order > 0 else local_profile(centred_data, xp)
            yield less_fit(own, self._bases[scale][:, : order + 1], data[..., scale // 2], self._resolution, xp)
