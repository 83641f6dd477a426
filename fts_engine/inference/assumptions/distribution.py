"""Whether a record is Gaussian, and the Gaussian record that has its ranks."""

import numpy as np
from scipy import special

# Of the variance. Below it a transform moves no exponent noticeably; chance alone gives about 2/N.
_NONLINEAR_SHARE, _BY_CHANCE = 0.03, 12.0


def ranks(values: np.ndarray) -> np.ndarray:
    """From 1 to N. Equal values share their mean rank."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[which]


def normal_scores(values: np.ndarray) -> np.ndarray:
    """They undo any rising transform of a Gaussian series, as far as ties allow."""
    return special.ndtri(ranks(values) / (values.size + 1))


def autoregressive_residual(values: np.ndarray) -> np.ndarray:
    """What the best multiple of the previous value leaves of each value."""
    centred = values - values.mean()
    return centred[1:] - (centred[1:] @ centred[:-1]) / (centred[:-1] @ centred[:-1]) * centred[:-1]


def is_gaussian(values: np.ndarray) -> bool:
    """By the straightness of a normal quantile plot.

    It is that of the residuals, since the values of a Gaussian walk are too few independent ones to look Gaussian.
    """
    ordered = np.sort(autoregressive_residual(values))
    quantiles = special.ndtri((np.arange(ordered.size) + 0.5) / ordered.size)
    return bool(1 - np.corrcoef(ordered, quantiles)[0, 1] ** 2 <= max(_NONLINEAR_SHARE, _BY_CHANCE / ordered.size))
