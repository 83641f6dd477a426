"""The return levels that could have produced a record of maxima: a bootstrap run backward.

An ordinary bootstrap simulates from the fitted distribution, as if its shape were known, and its intervals are too
narrow. Here each simulated record fixes only the luck, as a series of standard normal scores. The distribution is then
chosen that turns this luck into the very statistics observed, and its return level is kept.
"""

import numpy as np

from fts_engine.kernels.extremes.gev import bend
from fts_engine.kernels.extremes.maxima import l_moment_weights

_WIDEST_SHAPE = 8.0


def consistent_levels(maxima: np.ndarray, scores: np.ndarray, reduced: np.ndarray, distribution: str) -> np.ndarray:
    """The return levels (simulation, period) at the Gumbel variates `reduced`, from `scores` (simulation, block)."""
    from scipy.special import log_ndtr

    centre, unit = maxima.mean(), np.ptp(maxima)
    observed = np.sort(maxima - centre) / unit
    simulated = -np.log(-log_ndtr(np.sort(scores, axis=-1)))
    if distribution == "gumbel":
        stretch = observed.std() / simulated.std(axis=-1)
    else:
        second, third = l_moment_weights(np.arange(maxima.size), maxima.size)
        shape = _matching_shape(simulated, second, third, observed @ third / (observed @ second))[:, None]
        # Measuring from the middle value changes no result, and keeps the powers near 1.
        middle = simulated[:, maxima.size // 2, None]
        simulated, reduced = bend(simulated - middle, shape), bend(reduced - middle, shape)
        stretch = observed @ second / (simulated @ second)
    return centre + unit * stretch[:, None] * (reduced - simulated.mean(axis=-1, keepdims=True))


def _matching_shape(ordered: np.ndarray, second: np.ndarray, third: np.ndarray, l_skewness: float) -> np.ndarray:
    """For each row of Gumbel variates, the shape that gives it this L-skewness, which grows with the shape."""
    from scipy.optimize.elementwise import find_root

    ordered = ordered - ordered[:, ordered.shape[-1] // 2, None]

    def excess(shape: np.ndarray, row: np.ndarray) -> np.ndarray:
        bent = bend(ordered[row], shape[:, None])
        return bent @ third / (bent @ second) - l_skewness

    rows = np.arange(len(ordered))
    found = find_root(excess, (-_WIDEST_SHAPE, _WIDEST_SHAPE), args=(rows,), tolerances={"xatol": 1e-4})
    return np.where(found.success, found.x, np.copysign(_WIDEST_SHAPE, l_skewness))
