"""The generalised extreme value distribution G(m) = exp(−(1 + ξ·(m − u)/α)^(−1/ξ)), in which ξ > 0 is a heavy tail."""

from typing import Any

import numpy as np

_SHAPE_LIMITS = (-10.0, 1.0)  # from 1 on there is no mean, and so no L-moments
_NEARLY_GUMBEL = 1e-8


def reduced_variate(return_period: np.ndarray) -> np.ndarray:
    """The value that the standard Gumbel distribution exceeds once in so many blocks."""
    return -np.log(-np.log1p(-1 / return_period))


def bend(reduced: Any, shape: Any) -> Any:
    """(exp(ξy) − 1)/ξ, which turns a standard Gumbel variate y into one of the GEV with u = 0 and α = 1."""
    shape = np.where(shape == 0, 1e-100, shape)
    return np.expm1(shape * reduced) / shape


def parameters_from_l_moments(mean: Any, l_scale: Any, l_skewness: Any) -> tuple[Any, Any, Any]:
    """Location, scale and shape. NaN where no GEV has this L-skewness."""
    from scipy.optimize.elementwise import find_root
    from scipy.special import gamma

    def excess(shape: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        return 2 * bend(np.log(3), shape) / bend(np.log(2), shape) - 3 - wanted

    with np.errstate(all="ignore"):
        found = find_root(excess, _SHAPE_LIMITS, args=(l_skewness,), tolerances={"xatol": 1e-13})
        shape = np.where(found.success & (found.x < _SHAPE_LIMITS[1] - 1e-9), found.x, np.nan)
        scale = l_scale / (bend(np.log(2), shape) * gamma(1 - shape))
        standard_mean = np.where(np.abs(shape) < _NEARLY_GUMBEL, np.euler_gamma, (gamma(1 - shape) - 1) / shape)
    return mean - scale * standard_mean, scale, shape
