"""DFA variances by visiting every sample, eight segments at a time.

The highest order is the length of the tuple `degrees` less one. Numba compiles once for each length, and unrolls
the loops over it, so that all the sums stay in registers.
"""

import numpy as np

from fts_engine.kernels.fused.columns import columns_1, columns_2, columns_4, item, repeated, with_item
from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.lanes import (
    WIDTH,
    Lanes,
    any_less,
    splat,
    store,
    where_less,
)

Sums = tuple[Lanes, ...]
# Q − Σc² keeps ten digits while it is at least this share of Q. Below that the residual itself is squared.
TRUSTED = 1e-5


@inlined
def eight(starts: np.ndarray, at: int) -> tuple[int, ...]:
    s = starts[at : at + WIDTH]
    return s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]


@inlined
def add_point(sums: Sums, squares: Lanes, y: Lanes, weights: np.ndarray, point: int) -> tuple[Sums, Lanes]:
    """Add one point of the profile to its sums against each column of `weights`, and to its sum of squares."""
    for k in range(len(sums)):
        sums = with_item(sums, k, item(sums, k) + y * weights[np.uintp(point), k])
    return sums, squares + y * y


@inlined
def walk_sums(
    values: np.ndarray, places: tuple[int, ...], first: int, level: Lanes, weights: np.ndarray, degrees: tuple[int, ...]
) -> tuple[Sums, Lanes, Lanes]:
    """The sums and the last value of the running sum of values − level, over the points from `first` on."""
    y = squares = splat(0.0)
    sums = repeated(y, degrees)
    point, stop = first, len(weights)
    while point + 4 <= stop:
        columns = columns_4(values, places, point)
        for k in range(4):
            y += item(columns, k) - level
            sums, squares = add_point(sums, squares, y, weights, point + k)
        point += 4
    if point + 2 <= stop:
        pair = columns_2(values, places, point)
        for k in range(2):
            y += item(pair, k) - level
            sums, squares = add_point(sums, squares, y, weights, point + k)
        point += 2
    if point < stop:
        y += columns_1(values, places, point)[0] - level
        sums, squares = add_point(sums, squares, y, weights, point)
    return sums, squares, y


@inlined
def where_less_each(a: Lanes, b: Lanes, then: Sums, otherwise: Sums) -> Sums:
    for k in range(len(then)):
        then = with_item(then, k, where_less(a, b, item(then, k), item(otherwise, k)))
    return then


@inlined
def unexplained_by(coefficients: Sums, squares: Lanes) -> Lanes:
    for k in range(len(coefficients)):
        squares -= item(coefficients, k) * item(coefficients, k)
    return squares


@inlined
def store_orders(
    out: np.ndarray, at: int, slots: np.ndarray, coefficients: Sums, unexplained: Lanes, floor: Lanes, scale: int
) -> None:
    """Write each wanted order's variance to out[slots[order]]: a lower order leaves the higher terms unexplained."""
    for order in range(len(coefficients) - 1, -1, -1):
        if slots[order] >= 0:
            variance = unexplained * (1.0 / scale)
            store(
                out, slots[order] * out.shape[1] + at, where_less(floor, variance, variance, 0.0 * variance)
            )  # NaN stays
        unexplained += item(coefficients, order) * item(coefficients, order)


@compiled
def direct_variances(
    values: np.ndarray,
    starts: np.ndarray,
    bounds: np.ndarray,
    bases: np.ndarray,
    scales: np.ndarray,
    limits: np.ndarray,
    slots: np.ndarray,
    degrees: tuple[int, ...],
    out: np.ndarray,
) -> None:
    """Fill `out` for the segments of `list_segments`. `bases` stacks the scales' orthonormal bases."""
    row = 0
    for k in range(len(scales)):
        scale, of_level, of_power = scales[k], limits[k, 0], limits[k, 1] / scales[k]
        basis = bases[row : row + scale]
        row += scale
        for at in range(bounds[k, 0], bounds[k, -1], WIDTH):
            places = eight(starts, at)
            # From order 1 on the fit absorbs a constant in the data; taking one off keeps the profile small.
            level = columns_1(values, places, scale // 2)[0] if len(degrees) > 1 else splat(0.0)
            coefficients, squares, _ = walk_sums(values, places, 1, level, basis, degrees)
            unexplained = unexplained_by(coefficients, squares)
            if any_less(unexplained, TRUSTED * squares):
                refit, residual = _fit_residual(values, places, level, basis, coefficients)
                # Lane by lane, so that no segment's last digits depend on its neighbours.
                coefficients = where_less_each(unexplained, TRUSTED * squares, refit, coefficients)
                unexplained = where_less(unexplained, TRUSTED * squares, residual, unexplained)
            store_orders(
                out, at, slots, coefficients, unexplained, of_level * level * level + of_power * squares, scale
            )


@inlined
def _fit_residual(
    values: np.ndarray, places: tuple[int, ...], level: Lanes, basis: np.ndarray, rough: Sums
) -> tuple[Sums, Lanes]:
    """For smooth data: fit again what the rough fit leaves, with the profile's rounding carried along (Kahan)."""
    y = lost = squares = splat(0.0)
    sums = repeated(y, rough)
    for point in range(len(basis)):
        if point:
            step = columns_1(values, places, point)[0] - level + lost
            y, lost = y + step, step - ((y + step) - y)
        residual = y
        for k in range(len(rough)):
            residual -= item(rough, k) * basis[point, k]
        sums, squares = add_point(sums, squares, residual + lost, basis, point)
    unexplained = unexplained_by(sums, squares)
    for k in range(len(rough)):
        sums = with_item(sums, k, item(sums, k) + item(rough, k))
    return sums, unexplained
