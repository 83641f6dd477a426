"""Checks of one record that owe nothing to DFA: its low frequencies, a trend, a step, outliers and plain correlation.

All but those of a trend and `clipped` take values without gaps.
"""

import math

import numpy as np
from scipy import fft, special

from fts_engine.inference.assumptions.cycles import strongest_cycle
from fts_engine.inference.assumptions.distribution import ranks
from fts_engine.inference.assumptions.low_frequencies import Estimate, cosines_of, exponent, power_law

TREND_DEGREE = 3
_MOST_LAGS = 20
_FEWEST_CYCLES = 2
_OUTLIER_SHARE, _OUTLIER_DISTANCE = 0.001, 5.0  # at each end; in standard deviations, as the quartiles give them


def low_frequency_exponent(values: np.ndarray, period: float, *, detrended: bool) -> Estimate:
    """h by Whittle's likelihood of a power law, over periods of at least `period` alone."""
    return exponent(cosines_of(values)[: int(2 * values.size / period) + 1], 1 + TREND_DEGREE * detrended)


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
    slope = 1 - 2 * max(power_law(cosines, TREND_DEGREE + 1).h, 0.5)
    degrees, band = np.split(np.arange(1, cosines.size), [TREND_DEGREE])
    expected = np.mean(cosines[band] ** 2 / band**slope) * degrees**slope
    # The further the power law is carried, the fewer degrees of freedom it is worth.
    freedom = band.size / (1 + (np.log(band).mean() - np.log(degrees)) ** 2 / np.log(band).var())
    p_values = 2 * special.stdtr(freedom, -np.abs(terms[1:]) / np.sqrt(expected))
    return residual, min(1.0, TREND_DEGREE * float(p_values.min()))


def trend_beside_cycle(values: np.ndarray, less_cubic: np.ndarray) -> float:
    """The p-value of a cubic in the record less its strongest cycle. NaN if a cubic or a step explains more."""
    less_cycle, joined = values - strongest_cycle(values, _FEWEST_CYCLES)[1], values[~np.isnan(values)]
    is_cyclic = np.nanvar(less_cycle) < min(np.nanvar(less_cubic), np.var(joined - best_step(joined)))
    return cubic_trend(less_cycle)[1] if is_cyclic else np.nan


def best_step(values: np.ndarray) -> np.ndarray:
    """The least-squares fit of two levels."""
    before = np.arange(1, values.size)
    place = 1 + np.argmax(np.cumsum(values - values.mean())[:-1] ** 2 / (before * before[::-1]))
    return np.where(np.arange(values.size) < place, values[:place].mean(), values[place:].mean())


def clipped(values: np.ndarray) -> np.ndarray:
    """The record with its outliers, at most a thousandth of it at each end, drawn in to the other values."""
    ordered = np.sort(values[~np.isnan(values)])
    lower, middle, upper = ordered[[ordered.size // 4, ordered.size // 2, -1 - ordered.size // 4]]
    reach, most = _OUTLIER_DISTANCE * (upper - lower) / 1.349, max(3, int(_OUTLIER_SHARE * ordered.size))
    low, high = min(ordered[most], middle - reach), max(ordered[-1 - most], middle + reach)
    return np.clip(values, low, high) if low < high else values


def correlation_p_value(values: np.ndarray) -> float:
    """Of no rank correlation at the first lags. Each is scaled by its own products, so changing volatility is none."""
    centred = ranks(values) - (values.size + 1) / 2
    squares, lags = centred**2, range(1, min(_MOST_LAGS, values.size // 16) + 1)
    sums = np.array([(centred[lag:] @ centred[:-lag], squares[lag:] @ squares[:-lag]) for lag in lags])
    return float(special.chdtrc(len(lags), np.nansum(sums[:, 0] ** 2 / sums[:, 1])))
