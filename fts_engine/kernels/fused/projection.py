"""What the ways to DFA variances share: from the sums over eight segments to their variances.

The highest order is the length of the tuple `degrees` less one. Numba compiles once for each length, and unrolls
the loops over it, so that all the sums stay in registers.
"""

import numpy as np

from fts_engine.kernels.fused.columns import item, repeated, with_item
from fts_engine.kernels.fused.compiler import inlined
from fts_engine.kernels.fused.lanes import WIDTH, Lanes, splat, store

Sums = tuple[Lanes, ...]
UNSURE = np.nan  # marks a variance that a shortcut cannot vouch for, and that must be computed directly


@inlined
def eight(starts: np.ndarray, at: int) -> tuple[int, ...]:
    s = starts[at : at + WIDTH]
    return s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]


@inlined
def shifted(moments: Sums, distance: Lanes) -> Sums:
    """From Σy·t^k to Σy·(t + distance)^k, by Horner's scheme."""
    for done in range(1, len(moments)):
        for k in range(len(moments) - 1, done - 1, -1):
            moments = with_item(moments, k, item(moments, k) + distance * item(moments, k - 1))
    return moments


@inlined
def in_basis(moments: Sums, to_basis: np.ndarray) -> Sums:
    """The coefficients of the orthonormal polynomials, from moments about the centre."""
    coefficients = repeated(splat(0.0), moments)
    for k in range(len(moments)):
        coefficient = to_basis[k, k] * item(moments, k)
        for j in range(k % 2, k, 2):
            coefficient += to_basis[k, j] * item(moments, j)
        coefficients = with_item(coefficients, k, coefficient)
    return coefficients


@inlined
def unexplained_by(coefficients: Sums, squares: Lanes) -> Lanes:
    for k in range(len(coefficients)):
        squares -= item(coefficients, k) * item(coefficients, k)
    return squares


@inlined
def store_orders(
    out: np.ndarray, at: int, slots: np.ndarray, coefficients: Sums, unexplained: Lanes, scale: int
) -> None:
    """Write each wanted order's variance to out[slots[order]]: a lower order leaves the higher terms unexplained."""
    for order in range(len(coefficients) - 1, -1, -1):
        if slots[order] >= 0:
            store(out, slots[order] * out.shape[1] + at, unexplained * (1.0 / scale))
        unexplained += item(coefficients, order) * item(coefficients, order)
