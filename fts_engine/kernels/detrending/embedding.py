"""SVD detrending: the leading singular components of the matrix whose rows are the record's windows.

The matrix is never formed. Its product with a vector is a correlation, so subspace iteration needs only FFTs, and
a window may be as long as half the record.
"""

import numpy as np
from scipy.fft import next_fast_len

from fts_engine.kernels.arrays import Array, Arrays, Namespace, arange, constant
from fts_engine.kernels.filtering import zero_padded

# Without a given rank, the trend ends at the last of the first few squared singular values to drop by this factor.
_GAP, _MOST_FOUND = 5.0, 12
# Vectors iterated beyond those that are wanted; they speed up the convergence.
_SPARE = 4
# Vectors transformed at once; more would only crowd the cache.
_TOGETHER = 4
_FEWEST_STEPS, _MOST_STEPS = 3, 300


def vectors_iterated(rank: int | None) -> int:
    return (rank or _MOST_FOUND) + _SPARE


def leading_components(values: Array, xp: Namespace, *, embedding: int | None, rank: int | None) -> Arrays:
    """The ``trend`` and its rank, ``n_removed``. Waits for the device at every step of the iteration."""
    length = values.shape[-1]
    window = min(embedding or length // 3, length)
    window = min(window, length - window + 1)  # the transposed matrix has the same components
    matrix = _Windows(values - xp.mean(values, axis=-1, keepdims=True), xp)
    vectors, count = _leading_vectors(matrix, window, rank, values, xp)

    most = max(1, int(xp.max(count)))
    vectors = xp.where((arange(most, values, xp) < count[:, None])[..., None], vectors[:, :most, :], 0.0)
    summed = xp.sum(matrix.spectrum(vectors) * matrix.spectrum(matrix.times(vectors)), axis=1)
    copies = np.minimum(np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1)), window)
    trend = xp.fft.irfft(summed, n=matrix.size, axis=-1)[:, :length] * constant(1 / copies, values, xp)
    return {"trend": trend, "n_removed": count}


class _Windows:
    """The matrix x[i + j] of each series."""

    def __init__(self, values: Array, xp: Namespace) -> None:
        self._xp, self._length = xp, values.shape[-1]
        self.size = next_fast_len(self._length, real=True)
        self._modes = self.spectrum(values[:, None, :])

    def spectrum(self, vectors: Array) -> Array:
        return self._xp.fft.rfft(zero_padded(vectors, self.size, self._xp), axis=-1)

    def times(self, vectors: Array) -> Array:
        """Σ_j x[i + j] v[j] for vectors (series, vector, j) of any length, so it serves the transpose too."""
        xp, (_, number, width) = self._xp, vectors.shape
        parts = []
        for first in range(0, number, _TOGETHER):
            modes = self._modes * xp.conj(self.spectrum(vectors[:, first : min(first + _TOGETHER, number), :]))
            parts.append(xp.fft.irfft(modes, n=self.size, axis=-1)[..., : self._length - width + 1])
        return xp.concat(parts, axis=1)


def _leading_vectors(
    matrix: _Windows, window: int, rank: int | None, like: Array, xp: Namespace
) -> tuple[Array, Array]:
    """Singular vectors (series, vector, window), the strongest first, and how many of them make the trend."""
    epsilon, number = float(xp.finfo(like.dtype).eps), min(window, vectors_iterated(rank))
    start = constant(np.random.default_rng(0).standard_normal((1, number, window)), like, xp)
    images = matrix.times(matrix.times(start))
    result, count = images, xp.zeros_like(like[:, 0], dtype=xp.int64)
    done = count > 0
    for step in range(1, _MOST_STEPS + 1):
        basis = xp.matrix_transpose(xp.linalg.qr(xp.matrix_transpose(images))[0])
        images = matrix.times(matrix.times(basis))
        squares, turn = xp.linalg.eigh(images @ xp.matrix_transpose(basis))
        squares, turn = xp.flip(squares, axis=-1), xp.matrix_transpose(xp.flip(turn, axis=-1))
        vectors, images = turn @ basis, turn @ images

        # A series that has converged keeps its result, however long its neighbours take.
        wanted = _last_gap(squares, epsilon, xp) if rank is None else xp.full_like(count, min(rank, number))
        result, count = xp.where(done[:, None, None], result, vectors), xp.where(done, count, wanted)
        errors = xp.linalg.vector_norm(images - squares[..., None] * vectors, axis=-1)
        settled = (errors <= epsilon**0.6 * squares[:, :1]) | (arange(number, like, xp) >= count[:, None])
        if step >= _FEWEST_STEPS and bool(xp.all(done := done | xp.all(settled, axis=-1))):
            break
    return result, count


def _last_gap(squares: Array, epsilon: float, xp: Namespace) -> Array:
    number = min(squares.shape[-1] - 1, _MOST_FOUND)
    squares = xp.maximum(squares, epsilon**0.75 * squares[:, :1])  # rounding errors make no gap
    drops = squares[:, :number] > _GAP * squares[:, 1 : number + 1]
    return xp.max(xp.where(drops, arange(number, squares, xp) + 1, 0), axis=-1)
