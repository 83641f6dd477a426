"""The logarithm and the exponential of `Lanes`, to base 2 and about 1e-13. Numba's own are not vectorised."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from fts_engine.kernels.fused.compiler import inlined
from fts_engine.kernels.fused.lanes import (
    ROUNDER,
    Lanes,
    add_to_exponent,
    larger,
    octaves_above,
    polynomial,
    take_from_exponent,
)

LN_2 = math.log(2.0)
VANISHING = -1023.0  # 2 to this power has no bits set, and so is 0


def _series(function: Callable[[np.ndarray], np.ndarray], degree: int, low: float, high: float) -> tuple[float, ...]:
    """The coefficients, highest first, of the polynomial through the function at Chebyshev's points."""
    return tuple(Chebyshev.interpolate(function, degree, [low, high]).convert(kind=Polynomial).coef[::-1].tolist())


_ATANH_SERIES = _series(lambda square: 2 / LN_2 * np.arctanh(square**0.5) / square**0.5, 5, 0.0, 0.0295)
_EXP_SERIES = _series(Polynomial([LN_2**k / math.factorial(k) for k in range(1, 16)]), 8, -0.5, 0.5)


@inlined
def log2(x: Lanes) -> Lanes:
    """For positive x. With x = 2^k·m and m within √2 of 1, ln m = 2·atanh((m − 1)/(m + 1))."""
    octaves = octaves_above(x, math.sqrt(0.5))
    mantissa = take_from_exponent(x, octaves)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return (octaves - ROUNDER) + ratio * polynomial(ratio * ratio, _ATANH_SERIES)


@inlined
def exp2(x: Lanes) -> Lanes:
    """For x ≤ 0. With x = k + r and |r| ≤ 1/2, the series of 2^r is short."""
    x = larger(x, VANISHING)
    octaves = x + ROUNDER
    rest = x - (octaves - ROUNDER)
    return add_to_exponent(1.0 + rest * exp2_slope(rest), octaves)


@inlined
def exp2_slope(x: Lanes) -> Lanes:
    """(2^x − 1)/x, for |x| up to about 1/2."""
    return polynomial(x, _EXP_SERIES)
