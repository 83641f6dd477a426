"""The logarithm and the exponential of `Lanes`, to base 2 and about 1e-13. Numba's own are not vectorised."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from fts_engine.kernels.fused.lanes.operations import ROUNDER, bits_of, from_bits, from_integers, larger, polynomial
from fts_engine.kernels.fused.lanes.tracing import Lanes

LN_2 = math.log(2.0)
_MANTISSA_BITS, _BIAS = 52, 1023
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def series(function: Callable[[np.ndarray], np.ndarray], degree: int, low: float, high: float) -> list[float]:
    """The coefficients, highest first, of the polynomial through the function at Chebyshev's points."""
    return Chebyshev.interpolate(function, degree, [low, high]).convert(kind=Polynomial).coef[::-1].tolist()


_ATANH_SERIES = series(lambda square: 2 / LN_2 * np.arctanh(square**0.5) / square**0.5, 5, 0.0, 0.0295)
_EXP_SERIES = series(Polynomial([LN_2**k / math.factorial(k) for k in range(1, 16)]), 8, -0.5, 0.5)


def log2(x: Lanes) -> Lanes:
    """For positive x. With x = 2^k·m and m within √2 of 1, ln m = 2·atanh((m − 1)/(m + 1))."""
    shifted = bits_of(x) + ((_BIAS << _MANTISSA_BITS) - _ROOT_HALF_BITS)
    mantissa = from_bits((shifted & (1 << _MANTISSA_BITS) - 1) + _ROOT_HALF_BITS)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return from_integers((shifted >> _MANTISSA_BITS) - _BIAS) + ratio * polynomial(ratio * ratio, _ATANH_SERIES)


def exp2(x: Lanes) -> Lanes:
    """For x ≤ 0, and 0 for NaN. With x = k + r and |r| ≤ 1/2, the series of 2^r is short."""
    x = larger(-float(_BIAS), x)  # 2 to this power has no bits set, and so is 0
    octaves = x + ROUNDER
    rest = x - (octaves - ROUNDER)
    return from_bits(bits_of(1.0 + rest * exp2_slope(rest)) + (bits_of(octaves) << _MANTISSA_BITS))


def exp2_slope(x: Lanes) -> Lanes:
    """(2^x − 1)/x, for |x| up to about 1/2."""
    return polynomial(x, _EXP_SERIES)
