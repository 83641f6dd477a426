"""The logarithm and the exponential of `Lanes`, to about 1e-14. Numba's own are not vectorised."""

import math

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

_LN_2 = math.log(2.0)
_ATANH_SERIES = tuple(2.0 / (2 * k + 1) for k in reversed(range(8)))
_EXP_SERIES = tuple(1.0 / math.factorial(k) for k in reversed(range(1, 12)))
_LOWEST_POWER = -700.0  # the result stays a normal number


@inlined
def log(x: Lanes) -> Lanes:
    """For positive x. With x = 2^k·m and m within √2 of 1, ln m = 2·atanh((m − 1)/(m + 1))."""
    octaves = octaves_above(x, math.sqrt(0.5))
    mantissa = take_from_exponent(x, octaves)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return (octaves - ROUNDER) * _LN_2 + ratio * polynomial(ratio * ratio, _ATANH_SERIES)


@inlined
def exp(x: Lanes) -> Lanes:
    """For x ≤ 0. With x = k·ln 2 + r and |r| ≤ ln 2 / 2, the series of e^r is short."""
    x = larger(x, _LOWEST_POWER)
    octaves = x * (1.0 / _LN_2) + ROUNDER
    rest = x - (octaves - ROUNDER) * _LN_2
    return add_to_exponent(1.0 + rest * exp_slope(rest), octaves)


@inlined
def exp_slope(x: Lanes) -> Lanes:
    """(e^x − 1)/x, for |x| under 0.4."""
    return polynomial(x, _EXP_SERIES)
