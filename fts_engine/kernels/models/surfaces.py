"""Exact isotropic fractional Brownian surfaces, by Stein's intrinsic embedding.

A stationary field with the covariance c0 − r^2H + c2·r² up to distance 1 is made on a torus. A random plane then
takes the r² out of its variogram, which leaves that of the fractional surface.
"""

import math

import numpy as np

from fts_engine.kernels.arrays import Array, constant
from fts_engine.kernels.models.circulant import fast_length
from fts_engine.kernels.models.noise import Noise
from fts_engine.kernels.models.tables import cached_table


def fractional_surface(noise: Noise, height: int, width: int, hurst: float) -> Array:
    xp = noise.xp
    reach, _, _, c2 = _embedding(hurst)
    diagonal = math.hypot(height - 1, width - 1)
    torus = (fast_length(height + math.ceil(reach * diagonal)), fast_length(width + math.ceil(reach * diagonal)))
    white = xp.reshape(noise.normal(math.prod(torus)), (-1, *torus))
    gain = constant(_gain(torus, diagonal, hurst), white, xp)
    field = xp.fft.irfftn(xp.fft.rfftn(white, axes=(1, 2)) * gain, s=torus, axes=(1, 2))[:, :height, :width]

    slopes = noise.normal(2, stream=1)[..., None] * (math.sqrt(2 * c2) / diagonal)
    y, x = constant(np.arange(height)[:, None], white, xp), constant(np.arange(width), white, xp)
    plane = slopes[:, :1, :] * y + slopes[:, 1:, :] * x
    return (field - field[:, :1, :1] + plane) * (diagonal**hurst / math.sqrt(2))


def _embedding(hurst: float) -> tuple[int, float, float, float]:
    """The distance at which the covariance ends, the weight of its tail beyond distance 1, c0 and c2."""
    if hurst <= 0.75:
        return 1, 0.0, 1 - hurst, hurst
    tail = 2 * hurst * (1 - hurst) / 9
    c2 = hurst - 2 * tail
    return 2, tail, 1 + tail - c2, c2


@cached_table
def _gain(torus: tuple[int, int], diagonal: float, hurst: float) -> np.ndarray:
    reach, tail, c0, c2 = _embedding(hurst)
    y, x = np.arange(torus[0])[:, None], np.arange(torus[1])
    covariance = np.zeros(torus)
    # Wrapped around the torus it stays positive definite, and no copy reaches a lag that the surface holds.
    for dy in (y, torus[0] - y):
        for dx in (x, torus[1] - x):
            r = np.minimum(np.hypot(dy, dx) / diagonal, reach)
            covariance += np.where(r < 1, c0 - r ** (2 * hurst) + c2 * r**2, tail * (reach - r) ** 3 / np.maximum(r, 1))
    return np.sqrt(np.maximum(np.fft.rfft2(covariance).real, 0))
