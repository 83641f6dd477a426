"""Modified DFA: the mean square difference of the detrended profile over half a segment."""

from collections.abc import Iterator, Sequence

from fts_engine.kernels.arrays import Array, Namespace
from fts_engine.kernels.records import Records
from fts_engine.kernels.residuals import Detrender, Residual
from fts_engine.kernels.segments import Overlap, Segments


def mdfa_variances(
    records: Records, scales: Sequence[int], xp: Namespace, *, orders: Sequence[int], both_ends: bool, overlap: Overlap
) -> Iterator[Array]:
    """A `VarianceKernel`. The orders ascend."""
    segments = Segments(records, xp, both_ends=both_ends, overlap=overlap)
    detrend = Detrender(records, scales, orders, xp)

    def variances(*cut: Array) -> Array:
        return xp.stack([_half_lag_variance(residual, xp) for residual in detrend(*cut)], axis=1)

    for scale in scales:
        yield segments.map(variances, scale, *detrend.series)


def _half_lag_variance(residual: Residual, xp: Namespace) -> Array:
    lag = residual.values.shape[-1] // 2
    steps = residual.values[..., lag:] - residual.values[..., :-lag]
    return residual.judged(xp.vecdot(steps, steps) / steps.shape[-1], xp)
