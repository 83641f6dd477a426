"""What DFA gives on average: exact weights of the autocovariance, and the curves of the power-law model."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft

from fts_engine.exponents.power_law import HIGHEST, LOWEST, model_covariance, summed
from fts_engine.kernels.polynomials import orthonormal_basis
from fts_engine.kernels.regression import fit_line

# From this scale on, the model's F is taken to be a pure power law. What remains is about order/8192.
_ASYMPTOTIC = 8192
_TABLE_STEP = 0.025


def lag_weights(scale: int, orders: Sequence[int]) -> np.ndarray:
    """Weights (lag, order) whose product with the autocovariance at lags 0 to scale − 1 is E F²(scale).

    A segment's variance is a quadratic form of its values; these are the sums along that form's diagonals.
    """
    remaining = np.arange(scale, 0, -1.0)
    of_profile = remaining * (remaining + 1) / 2
    tails = np.cumsum(orthonormal_basis(scale, max(orders))[::-1], axis=0)
    size = fft.next_fast_len(2 * scale, real=True)
    power = np.cumsum(np.abs(fft.rfft(tails, size, axis=0)) ** 2, axis=1)[:, list(orders)]
    weights = (of_profile[:, None] - fft.irfft(power, size, axis=0)[:scale]) * (2 / scale)
    weights[0] /= 2
    return np.where(scale >= np.array(orders) + 2, weights, np.nan)


class ModelCurves:
    """ln √(E F²) of the power-law model at one order, as a function of h, the exponent that `fit` aims at."""

    def __init__(self, scales: tuple[int, ...], order: int, integrate: int) -> None:
        self.log_scales = np.log(scales)
        self._integrate = integrate
        self._capped = np.minimum(scales, _ASYMPTOTIC)
        self._weights = {scale: lag_weights(scale, [order])[:, 0] for scale in {*self._capped.tolist(), _ASYMPTOTIC}}
        low, high = exponent_range(order, integrate)
        self.exponents = np.linspace(low, high, round((high - low) / _TABLE_STEP) + 1)
        self._bias = np.array([self._exact(h)[1] for h in self.exponents])

    def exact(self, h: float) -> np.ndarray:
        """The curve itself, for series that `Synthesis` makes."""
        level, bias = self._exact(h)
        return level + bias + (h + self._integrate) * (self.log_scales - np.log(_ASYMPTOTIC))

    def bias(self, h: np.ndarray) -> np.ndarray:
        """By how much the curve departs from its asymptote, as (..., s). The nearest h in range stands in beyond it."""
        place = np.interp(h, self.exponents, np.arange(self.exponents.size))
        below = np.minimum(np.nan_to_num(place), self.exponents.size - 2).astype(int)
        share = (place - below)[..., None]
        return (1 - share) * self._bias[below] + share * self._bias[below + 1]

    def slopes(self, used: np.ndarray) -> np.ndarray:
        """What `fit` makes of the curve over the `used` scales, for each of `exponents`."""
        return self.exponents + fit_line(self.log_scales, np.where(used, self._bias, np.nan), np).slope

    def matching(self, log_f: np.ndarray) -> np.ndarray:
        """The h whose curve has the slope of `log_f` (..., s). Weights are 1/s, as precision falls with s."""
        weight = np.where(np.isfinite(log_f), np.exp(-self.log_scales), 0.0)
        with np.errstate(all="ignore"):
            offset = self.log_scales - (weight @ self.log_scales / weight.sum(axis=-1))[..., None]
            contrast = weight * offset / np.vecdot(weight, offset**2)[..., None]
            measured = np.vecdot(contrast, np.where(weight > 0, log_f, 0.0)) - self._integrate
            miss = self.exponents + contrast @ np.nan_to_num(self._bias).T - measured[..., None]
            above = np.clip(np.sum(miss < 0, axis=-1, keepdims=True), 1, self.exponents.size - 1)
            before, after = (np.take_along_axis(miss, place, axis=-1)[..., 0] for place in (above - 1, above))
            share = np.clip(before / (before - after), 0.0, 1.0)
        h = self.exponents[above[..., 0] - 1] + share * (self.exponents[1] - self.exponents[0])
        return np.where(np.count_nonzero(weight, axis=-1) >= 2, h, np.nan)

    def _exact(self, h: float) -> tuple[float, np.ndarray]:
        covariance = model_covariance(model_exponent(h, self._integrate), _ASYMPTOTIC)
        for _ in range(self._integrate):
            covariance = summed(covariance)
        log_f = {scale: np.log(weights @ covariance[:scale]) / 2 for scale, weights in self._weights.items()}
        line = log_f[_ASYMPTOTIC] + (h + self._integrate) * np.log(self._capped / _ASYMPTOTIC)
        return log_f[_ASYMPTOTIC], np.array([log_f[scale] for scale in self._capped.tolist()]) - line


model_curves = lru_cache(maxsize=64)(ModelCurves)


def model_exponent(h: float, integrate: int) -> float:
    """The exponent of the series that is modelled: the data's own, or that of their differences if those are taken."""
    return h + min(integrate, 0)


def exponent_range(order: int, integrate: int) -> tuple[float, float]:
    """The h that the model covers and the order can measure."""
    shift = min(integrate, 0)
    return LOWEST - shift, min(HIGHEST - shift, order - 1 + HIGHEST - integrate)
