"""The power law of a record's lowest frequencies, and how far up it holds.

Cosines stand in for the periodogram, since they see no jump between the record's ends and so measure walks too.
Cosine k has the period 2N/k.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

_FEWEST_COSINES = 6
_BLOCK = 16
_BAND_POWER = 0.57  # the widest band holds N to this power of Fourier frequencies
_NARROWEST = 24
_BEYOND = 4


class Estimate(NamedTuple):
    h: float = np.nan
    error: float = np.nan


def cosines_of(values: np.ndarray) -> np.ndarray:
    return fft.dct(values - values.mean(), norm="ortho")


def power_law(cosines: np.ndarray, first: int) -> Estimate:
    """h by Whittle's likelihood of the cosines from `first` on, with its error for a Gaussian series."""
    band, logs = cosines[first:] ** 2, np.log(np.arange(first, cosines.size))
    if band.size < _FEWEST_COSINES or not band.any():
        return Estimate()
    logs -= logs.mean()
    best = optimize.minimize_scalar(lambda h: np.log(band @ np.exp((2 * h - 1) * logs)), bounds=(-1.5, 3.5))
    return Estimate(float(best.x), float(2 * logs @ logs) ** -0.5)


def unevenness(cosines: np.ndarray, first: int, h: float) -> float:
    """By what factor a variance that changes with time raises that of h: the loud stretches carry the estimate."""
    if np.isnan(h) or cosines.size < 4 * _BLOCK:
        return 1.0
    whitened = fft.idct(np.append(np.zeros(first), cosines[first:] * np.arange(first, cosines.size) ** (h - 0.5)))
    energy = ndimage.uniform_filter1d(whitened**2, _BLOCK)
    return max(1.0, np.mean(energy**2) / energy.mean() ** 2 / (1 + 2 / _BLOCK))


def exponent(cosines: np.ndarray, first: int) -> Estimate:
    """`power_law` with an error that allows for `unevenness`."""
    h, error = power_law(cosines, first)
    return Estimate(h, error * math.sqrt(unevenness(cosines, first, h)))


def widest_band(length: int) -> int:
    return min(length, int(2 * length**_BAND_POWER) + 1)


def straight_band(cosines: np.ndarray, first: int, widest: int, critical_z: float) -> int:
    """The end of the band, `widest` or a half, a quarter and so on of it, that lies below every bend.

    A band is bent if its exponent differs from that of the next two octaves, where a bend shows before it does harm.
    """
    stop = chosen = widest
    while stop - first >= _NARROWEST:
        below, above = exponent(cosines[:stop], first), exponent(cosines[: _BEYOND * stop], stop)
        stop //= 2
        if abs(above.h - below.h) > critical_z * math.hypot(above.error, below.error):
            chosen = stop
    return chosen
