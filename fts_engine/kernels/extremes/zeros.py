"""Zeros among block extremes that otherwise have one sign, as in dry years: they have a probability of their own.

The distribution is fitted to the other extremes, and holds for the blocks that are not zero.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace


def zeros_apart(values: Array, xp: Namespace) -> Array:
    """Where (..., block) the zeros are, in rows whose other values all lie on one side of them."""
    above, below = (xp.any(side, axis=-1, keepdims=True) for side in (values > 0, values < 0))
    return (values == 0) & (above != below)


def level_with_zeros(level_at: Callable[[Any], Any], reduced: Any, share: Any, on_top: Any) -> np.ndarray:
    """The level at the Gumbel variate `reduced`, if a `share` of all maxima is zero and `level_at` is the others'.

    The zeros lie under the others, or `on_top` of them, as they do among mirrored minima.
    """
    with np.errstate(all="ignore"):
        exceeded = (-np.expm1(-np.exp(-reduced)) - share * on_top) / (1 - share)
        level = level_at(np.where(share > 0, -np.log(-np.log1p(-exceeded)), reduced))
    is_zero = np.where(on_top, (exceeded <= 1e-12) | (level > 0), (exceeded >= 1 - 1e-12) | (level < 0))
    return np.where((share > 0) & is_zero, 0.0, level)
