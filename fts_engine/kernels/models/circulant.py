"""Stationary Gaussian series with a given spectrum, and exact ones by circulant embedding."""

import functools

import array_api_compat
import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, constant


@functools.lru_cache(maxsize=256)
def fast_length(least: int) -> int:
    """The first length from `least` on that an FFT is fast for. Seeded series depend on this choice."""
    odd = (3**threes * 5**fives for threes in range(6) for fives in range(5))
    return min(part << (-(-least // part) - 1).bit_length() for part in odd)


def eigenvalues(covariance: np.ndarray) -> np.ndarray:
    """Those of the circulant matrix that mirrors lags 0 to m, at the m + 1 frequencies of a real FFT."""
    return np.fft.rfft(np.concatenate([covariance, covariance[-2:0:-1]])).real


def amplitudes(power: np.ndarray, period: int) -> np.ndarray:
    """Standard deviations of the real and imaginary part, in turn, of each coefficient of a real FFT."""
    # The embeddings used here are non-negative, so anything below zero is rounding.
    parts = np.repeat(np.sqrt(np.maximum(power, 0) * (period / 2)), 2).reshape(-1, 2)
    parts[[0, -1] if period % 2 == 0 else [0]] *= [np.sqrt(2), 0]  # these coefficients are real
    return parts.ravel()


def as_complex(pairs: Array, xp: Namespace) -> Array:
    """Neighbours on the last axis of a contiguous array as real and imaginary parts."""
    kind = xp.complex128 if pairs.dtype == xp.float64 else xp.complex64
    if array_api_compat.is_numpy_array(pairs) or array_api_compat.is_cupy_array(pairs):
        return pairs.view(kind)
    return xp.astype(pairs[..., 0::2], kind) + 1j * xp.astype(pairs[..., 1::2], kind)


def coloured(normal: Array, table: np.ndarray, period: int, xp: Namespace) -> Array:
    """One period of the series with these `amplitudes`, from as many normal numbers. It overwrites `normal`."""
    normal *= constant(table, normal, xp)
    return xp.fft.irfft(as_complex(normal, xp), n=period, axis=-1)
