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


def cascade_surface(noise: Noise, n: int, _: int, weights: tuple[float, ...], randomize: bool) -> Array:
    xp, rows = noise.xp, noise.rows if randomize else 1
    factors = constant(weights, noise.like, xp)
    x = full((rows, 1, 1), 1.0, noise.like, xp)
    while (m := x.shape[1]) < n:
        quarters = xp.reshape(factors, (1, 1, 1, 2, 2))
        if randomize:
            order = xp.argsort(xp.reshape(noise.uniform(4 * m * m, stream=m), (-1, 4)), axis=-1)
            quarters = xp.reshape(xp.take(factors, xp.reshape(order, (-1,))), (rows, m, m, 2, 2))
        x = xp.reshape(xp.permute_dims(x[..., None, None] * quarters, (0, 1, 3, 2, 4)), (rows, 2 * m, 2 * m))
    return xp.broadcast_to(x, (noise.rows, n, n))


def bifractal(noise: Noise, n: int, alpha1: float, alpha2: float, q_cross: float) -> Array:
    """Haar wavelets of random sign, whose size falls with one exponent on a Cantor set and with the other off it."""
    xp = noise.xp
    off_set, on_set = (alpha1, alpha2) if q_cross > 0 else (alpha2, alpha1)
    dimension = 1 - abs(q_cross) * (alpha1 - alpha2)
    sign, goes_left = noise.uniform(n) < 0.5, noise.uniform(n, stream=1) < 0.5
    size = full((noise.rows, 1), 1.0, noise.like, xp)
    x, member = xp.zeros_like(size), size > 0
    while (m := x.shape[1]) < n:
        wavelet = xp.where(sign[:, m : 2 * m], size, -size)
        x = interleave(x + wavelet, x - wavelet, xp)
        member = _thin(member, round(m**dimension), round((2 * m) ** dimension), goes_left[:, m : 2 * m], xp)
        size = interleave(size, size, xp)
        # A smooth point needs a smooth neighbourhood, so an interval that leaves a smooth set keeps its small size.
        # One that leaves a rough set need not stay large, and the bend at q_cross is sharper if it does not.
        outside = size * 2 ** (1 - off_set) if q_cross < 0 else xp.full_like(size, (2 * m) ** (1 - off_set))
        size = xp.where(member, size * 2 ** (1 - on_set), outside)
    return x / xp.sqrt(xp.mean(x * x, axis=-1, keepdims=True))


def _thin(member: Array, count: int, wanted: int, goes_left: Array, xp: Namespace) -> Array:
    """The halves that stay in the set: one of each of its `count` intervals, and both of evenly spaced ones."""
    rank = xp.cumulative_sum(xp.astype(member, xp.int64), axis=-1)
    both = (rank * wanted) // count - ((rank - 1) * wanted) // count > 1
    return interleave(member & (both | goes_left), member & (both | ~goes_left), xp)
