"""Daubechies' orthonormal wavelet filters."""

import functools
import math

import numpy as np

MOST_MOMENTS = 10


@functools.cache
def daubechies(moments: int) -> np.ndarray:
    """The minimum-phase low-pass filter, summing to √2, of the wavelet with this many vanishing moments."""
    # Each root y of Σ binom(p − 1 + k, k)·y^k gives a pair z, 1/z through y = (2 − z − 1/z)/4.
    centres = 1 - 2 * np.roots([math.comb(moments - 1 + k, k) for k in reversed(range(moments))]).astype(complex)
    zeros = centres + np.sqrt(centres**2 - 1)
    taps = np.poly([-1] * moments + list(np.where(abs(zeros) < 1, zeros, 1 / zeros))).real
    return taps * (math.sqrt(2) / taps.sum())
