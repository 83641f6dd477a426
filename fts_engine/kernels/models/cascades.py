"""Multiplicative cascades on a line and on a square, and the bi-fractal series."""

import math

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, constant, full
from fts_engine.kernels.models.noise import Noise


def interleave(even: Array, odd: Array, xp: Namespace) -> Array:
    """Rows that take their values from the two arrays in turn."""
    return xp.reshape(xp.stack([even, odd], axis=-1), (even.shape[0], -1))


def binomial(noise: Noise, n: int, a: float, b: float | None, randomize: bool, extended: bool) -> Array:
    xp, b = noise.xp, 1 - a if b is None else b
    rows = noise.rows if randomize else 1
    swapped = noise.uniform(n) < 0.5 if randomize else None  # a level of m intervals uses entries m to 2m − 1
    x = full((rows, 1), 1.0, noise.like, xp)
    while (m := x.shape[1]) < n:
        left, right = a * x, b * x
        if swapped is not None:
            swap = swapped[:, m : 2 * m]
            left, right = xp.where(swap, right, left), xp.where(swap, left, right)
        x = interleave(left, right, xp)
    if extended:
        gain = np.maximum(np.arange(n // 2 + 1), 1.0) ** math.log2(a + b)  # the mean stays
        x = xp.fft.irfft(xp.fft.rfft(x, axis=-1) * constant(gain, x, xp), n=n, axis=-1)
    return xp.broadcast_to(x, (noise.rows, n))
