"""Polynomials that are orthonormal on equally spaced points, so that a least-squares fit is a matrix product."""

from functools import lru_cache

import numpy as np

_LARGEST_CACHED = 2**14


def orthonormal_basis(points: int, order: int) -> np.ndarray:
    """A (points, order + 1) host matrix whose column k has degree k. Degrees that the points cannot hold are zero."""
    return _cached_basis(points, order).copy() if points <= _LARGEST_CACHED else _basis(points, order)


def monomial_coefficients(points: int, order: int) -> np.ndarray:
    """Row k holds the coefficients of 1, u, u², ... in that basis's column k, for u the distance from the centre."""
    rows = np.zeros((order + 2, order + 1))
    rows[0, 0] = points**-0.5
    weight = 0.0
    for k in range(1, order + 1):  # the three-term recurrence of Gram's polynomials
        previous, weight = weight, k / 2 * np.sqrt((points**2 - k**2) / (4 * k**2 - 1))
        rows[k] = (np.roll(rows[k - 1], 1) - previous * rows[k - 2]) / weight
    return rows[:-1]


def _basis(points: int, order: int) -> np.ndarray:
    position = np.linspace(-1.0, 1.0, points)
    basis = np.zeros((order + 1, points))
    basis[0] = points**-0.5
    for degree in range(1, min(order, points - 1) + 1):
        row = position * basis[degree - 1]
        for _ in range(2):  # the second pass restores the orthogonality that the first loses to rounding
            row -= (basis[:degree] @ row) @ basis[:degree]
        basis[degree] = row / np.linalg.norm(row)
    return np.ascontiguousarray(basis.T)


_cached_basis = lru_cache(maxsize=512)(_basis)
