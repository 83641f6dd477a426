"""Modified DFA: the mean square difference of the detrended profile over half a segment."""

from collections.abc import Iterator, Sequence
from typing import Any

from fts_engine.kernels.arrays import Array, Namespace
from fts_engine.kernels.fluctuation.residuals import Residual, measure_residuals
from fts_engine.kernels.records import Records


def mdfa_variances(records: Records, scales: Sequence[int], xp: Namespace, **settings: Any) -> Iterator[Array]:
    """A `VarianceKernel`, with the settings of `measure_residuals`."""

    def half_lag_variance(residual: Residual) -> Array:
        lag = residual.values.shape[-1] // 2
        steps = residual.values[..., lag:] - residual.values[..., :-lag]
        return residual.judged(xp.vecdot(steps, steps) / steps.shape[-1])

    return measure_residuals(half_lag_variance, [records], scales, xp, **settings)
