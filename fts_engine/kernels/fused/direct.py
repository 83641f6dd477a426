"""DFA variances by visiting every sample, eight segments at a time. It settles what the shortcuts leave UNSURE."""

import math

import numpy as np

from fts_engine.kernels.fused.columns import columns_1, columns_2, columns_4, item, repeated, with_item
from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.lanes import WIDTH, Lanes, any_less, any_nan, lane, load, splat, store, where_less
from fts_engine.kernels.fused.projection import Sums, eight, store_orders, unexplained_by

# Q − Σc² keeps ten digits while it is at least this share of Q. Below that the residual itself is squared.
TRUSTED = 1e-5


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


@compiled
def unsure_scales(variances: np.ndarray, bounds: np.ndarray, unsure: np.ndarray) -> None:
    """Mark the scales that may hold an UNSURE variance."""
    for k in range(len(bounds)):
        first, stop = bounds[k, 0], bounds[k, -1]
        sums = splat(0.0)
        for at in range(first, stop - WIDTH, WIDTH):
            sums += load(variances, at)
        for at in range(max(first, stop - WIDTH), stop):
            sums += variances[0, at]
        unsure[k] = any_nan(sums)


@compiled
def direct_variances(
    values: np.ndarray,
    starts: np.ndarray,
    at: int,
    stop: int,
    only_unsure: bool,
    basis: np.ndarray,
    limits: np.ndarray,
    slots: np.ndarray,
    degrees: tuple[int, ...],
    out: np.ndarray,
) -> None:
    """Compute out[:, at:stop], or if `only_unsure` those that are UNSURE. Flat segments get exactly 0."""
    scale = len(basis)
    numbers, chosen, found = np.empty(WIDTH, np.int64), np.empty(WIDTH, np.int64), np.empty((len(out), WIDTH))
    while at < stop:
        if only_unsure:
            at, count = _next_unsure(out[0], at, stop, numbers)
            if count == 0:
                return
            for each in range(WIDTH):
                chosen[each] = starts[numbers[min(each, count - 1)]]
        places = eight(chosen, 0) if only_unsure else eight(starts, at)
        coefficients, unexplained, level, squares = _fit(values, places, basis, degrees)
        store_orders(found, 0, slots, coefficients, unexplained, scale)
        floor = limits[0] * level * level + limits[1] / scale * squares
        for slot in range(len(out)):
            variances = where_less(floor, load(found, slot * WIDTH), load(found, slot * WIDTH), 0.0)
            if only_unsure:
                for each in range(count):
                    out[slot, numbers[each]] = lane(variances, each)
            else:
                store(out, slot * out.shape[1] + at, variances)
        at += 0 if only_unsure else WIDTH


@inlined
def _next_unsure(variances: np.ndarray, at: int, stop: int, numbers: np.ndarray) -> tuple[int, int]:
    """Fill `numbers` with the places of the next UNSURE variances. Returns where to go on, and how many there are."""
    count = 0
    while at < stop and count < WIDTH:
        if math.isnan(variances[at]):
            numbers[count] = at
            count += 1
        at += 1 if any_nan(load(variances, at)) else WIDTH
    return at, count


@inlined
def _fit(
    values: np.ndarray, places: tuple[int, ...], basis: np.ndarray, degrees: tuple[int, ...]
) -> tuple[Sums, Lanes, Lanes, Lanes]:
    """The coefficients, the squares that they leave, the level taken off the data, and the profile's own squares."""
    # From order 1 on the fit absorbs a constant in the data; taking one off keeps the profile small.
    level = columns_1(values, places, len(basis) // 2)[0] if len(degrees) > 1 else splat(0.0)
    coefficients, squares, _ = walk_sums(values, places, 1, level, basis, degrees)
    unexplained = unexplained_by(coefficients, squares)
    if any_less(unexplained, TRUSTED * squares):
        refit, residual = _fit_residual(values, places, level, basis, coefficients)
        # Lane by lane, so that no segment's last digits depend on its neighbours.
        coefficients = where_less_each(unexplained, TRUSTED * squares, refit, coefficients)
        unexplained = where_less(unexplained, TRUSTED * squares, residual, unexplained)
    return coefficients, unexplained, level, squares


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
