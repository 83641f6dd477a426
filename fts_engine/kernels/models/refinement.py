"""Self-affine noise built from the largest scale down, doubling the resolution at each level.

A level of m intervals takes the random numbers m to 2m − 1.
"""

import math

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace
from fts_engine.kernels.models.cascades import interleave
from fts_engine.kernels.models.noise import Noise
from fts_engine.kernels.wavelets.daubechies import daubechies


def midpoint_displacement(noise: Noise, n: int, hurst: float, walk: bool) -> Array:
    """Works on the steps, not on the trace, so that small steps keep their precision."""
    xp, total = noise.xp, 1 << (n - 1).bit_length()
    normal = noise.normal(total)
    steps = normal[:, :1] * total**hurst
    while (m := steps.shape[1]) < total:
        spread = (total / (2 * m)) ** hurst * math.sqrt(1 - 4 ** (hurst - 1))
        half, shift = steps / 2, spread * normal[:, m : 2 * m]
        steps = interleave(half + shift, half - shift, xp)
    return xp.cumulative_sum(steps[:, :n], axis=-1) if walk else steps[:, :n]


def wavelet_synthesis(noise: Noise, n: int, hurst: float, moments: int, walk: bool) -> Array:
    xp, total = noise.xp, 1 << (n - 1).bit_length()
    counts = 2 ** np.arange(total.bit_length() - 1)
    spreads = counts ** (0.5 - hurst)
    spreads /= np.sqrt(np.sum(counts * spreads**2) / total)  # the basis is orthonormal, so this gives unit variance
    normal = noise.normal(total)
    x = xp.zeros_like(normal[:, :1])
    for m, spread in zip(counts.tolist(), spreads.tolist(), strict=True):
        x = _inverse_step(x, spread * normal[:, m : 2 * m], daubechies(moments), xp)
    return xp.cumulative_sum(x[:, :n], axis=-1) if walk else x[:, :n]


def _inverse_step(smooth: Array, detail: Array, low_pass: np.ndarray, xp: Namespace) -> Array:
    """One level of the periodic inverse wavelet transform."""
    low, high = low_pass.tolist(), (low_pass[::-1] * (-1) ** np.arange(low_pass.size)).tolist()
    even, odd = xp.zeros_like(smooth), xp.zeros_like(smooth)
    for tap in range(0, len(low), 2):
        even += low[tap] * smooth + high[tap] * detail
        odd += low[tap + 1] * smooth + high[tap + 1] * detail
        smooth, detail = xp.roll(smooth, 1, axis=-1), xp.roll(detail, 1, axis=-1)
    return interleave(even, odd, xp)
