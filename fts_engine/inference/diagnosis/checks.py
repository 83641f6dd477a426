"""Checks of one record that owe nothing to DFA: its low frequencies, a trend, a cycle, outliers and plain correlation.

All but `cubic_trend` and `clipped` take values without gaps.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize, special, stats

TREND_DEGREE = 3
_FEWEST_COSINES = 6
_MOST_LAGS = 20
_BLOCK = 16
_OUTLIER_SHARE, _OUTLIER_DISTANCE = 0.001, 5.0  # at each end; in standard deviations, as the quartiles give them
# A peak is a cycle if it stands this far above the median of its neighbours and holds this share of the variance.
# Noise reaches that height at one frequency in 8,000, and few can hold that share.
_NEIGHBOURS, _PEAK_HEIGHT, _PEAK_SHARE = 10, 20.0, 0.02


class Estimate(NamedTuple):
    h: float = np.nan
    error: float = np.nan


def low_frequency_exponent(values: np.ndarray, period: float, *, detrended: bool) -> Estimate:
    """h by Whittle's likelihood of a power law, over periods of at least `period` alone.

    Cosines stand in for the periodogram, since they see no jump between the record's ends and so measure walks too.
    """
    first = 1 + TREND_DEGREE * detrended
    cosines = fft.dct(values - values.mean(), norm="ortho")[: int(2 * values.size / period) + 1]
    h, error = _power_law(cosines, first)
    if np.isnan(h) or cosines.size < 4 * _BLOCK:
        return Estimate(h, error)
    # If the variance changes with time, the loud stretches carry the estimate, which is then less precise.
    whitened = fft.idct(np.append(np.zeros(first), cosines[first:] * np.arange(first, cosines.size) ** (h - 0.5)))
    energy = ndimage.uniform_filter1d(whitened**2, _BLOCK)
    return Estimate(h, error * math.sqrt(max(1.0, np.mean(energy**2) / energy.mean() ** 2 / (1 + 2 / _BLOCK))))


def cubic_trend(values: np.ndarray) -> tuple[np.ndarray, float]:
    """The record less its least-squares cubic, and the p-value of that cubic under the residual's own spectrum.

    The spectrum is carried on to the cubic's frequencies as a power law, so the wander of long memory is no trend.
    """
    places = np.flatnonzero(~np.isnan(values))
    time = np.interp(places, places[[0, -1]], (-1.0, 1.0))
    basis = np.linalg.qr(np.vander(time, TREND_DEGREE + 1, increasing=True))[0]
    centred = values[places] - values[places].mean()
    terms = centred @ basis
    residual = np.full(values.shape, np.nan)
    residual[places] = centred - basis @ terms

    cosines = fft.dct(residual[places], norm="ortho")[: max(24, math.isqrt(places.size)) + 1]
    slope = 1 - 2 * max(_power_law(cosines, TREND_DEGREE + 1).h, 0.5)
    degrees, band = np.split(np.arange(1, cosines.size), [TREND_DEGREE])
    expected = np.mean(cosines[band] ** 2 / band**slope) * degrees**slope
    # The further the power law is carried, the fewer degrees of freedom it is worth.
    freedom = band.size / (1 + (np.log(band).mean() - np.log(degrees)) ** 2 / np.log(band).var())
    p_values = 2 * special.stdtr(freedom, -np.abs(terms[1:]) / np.sqrt(expected))
    return residual, min(1.0, TREND_DEGREE * float(p_values.min()))


def clipped(values: np.ndarray) -> np.ndarray:
    """The record with its outliers, at most a thousandth of it at each end, drawn in to the other values."""
    ordered = np.sort(values[~np.isnan(values)])
    lower, middle, upper = ordered[[ordered.size // 4, ordered.size // 2, -1 - ordered.size // 4]]
    reach, most = _OUTLIER_DISTANCE * (upper - lower) / 1.349, max(3, int(_OUTLIER_SHARE * ordered.size))
    low, high = min(ordered[most], middle - reach), max(ordered[-1 - most], middle + reach)
    return np.clip(values, low, high) if low < high else values


def correlation_p_value(values: np.ndarray) -> float:
    """Of no rank correlation at the first lags. Each is scaled by its own products, so changing volatility is none."""
    centred = stats.rankdata(values) - (values.size + 1) / 2
    squares, lags = centred**2, range(1, min(_MOST_LAGS, values.size // 16) + 1)
    sums = np.array([(centred[lag:] @ centred[:-lag], squares[lag:] @ squares[:-lag]) for lag in lags])
    return float(special.chdtrc(len(lags), np.nansum(sums[:, 0] ** 2 / sums[:, 1])))


def autoregressive_residual(values: np.ndarray) -> np.ndarray:
    """What the best multiple of the previous value leaves of each value."""
    centred = values - values.mean()
    return centred[1:] - (centred[1:] @ centred[:-1]) / (centred[:-1] @ centred[:-1]) * centred[:-1]


def cycle_period(values: np.ndarray) -> float:
    """The period of the strongest peak that stands out of the spectrum, or NaN. It takes eight cycles to see one."""
    power = np.abs(fft.rfft(values - values.mean())) ** 2
    peaks = power > np.maximum(
        _PEAK_HEIGHT * ndimage.median_filter(power, 2 * _NEIGHBOURS + 1), _PEAK_SHARE * power.sum()
    )
    peaks[:8] = False
    return values.size / int(np.argmax(power * peaks)) if peaks.any() else np.nan


def _power_law(cosines: np.ndarray, first: int) -> Estimate:
    band, logs = cosines[first:] ** 2, np.log(np.arange(first, cosines.size))
    if band.size < _FEWEST_COSINES or not band.any():
        return Estimate()
    logs -= logs.mean()
    best = optimize.minimize_scalar(lambda h: np.log(band @ np.exp((2 * h - 1) * logs)), bounds=(-1.5, 3.5))
    return Estimate(float(best.x), float(2 * logs @ logs) ** -0.5)
