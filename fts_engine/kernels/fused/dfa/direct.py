"""DFA variances by visiting every sample, eight segments at a time. It settles what the shortcuts leave UNSURE."""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from fts_engine.kernels.fused.compiler import compiled
from fts_engine.kernels.fused.dfa.projection import (
    Each,
    Sums,
    fitted,
    no_sums,
    sizes,
    squares_among,
    store_orders,
    with_point,
)
from fts_engine.kernels.fused.lanes.columns import Places, column, four_columns
from fts_engine.kernels.fused.lanes.operations import (
    WIDTH,
    absolute,
    any_nan,
    any_of,
    chosen,
    larger,
    load,
    smaller,
    splat,
)
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced

# Q − Σc² keeps ten digits while it is at least this share of Q. Below that the residual itself is squared.
TRUSTED = 1e-5
Walk = tuple[Sums, Each]  # the sums so far, and the height of each profile
Source = tuple[Sequence[Table], Places, Each]  # the sides, where the segments start, and the level taken off each side


@compiled
def direct_variances(
    sides: tuple[np.ndarray, ...],
    starts: np.ndarray,
    at: int,
    stop: int,
    only_unsure: bool,
    basis: np.ndarray,
    limits: np.ndarray,
    slots: np.ndarray,
    degrees: tuple[int, ...],
    lot: np.ndarray,
    found: np.ndarray,
    out: np.ndarray,
) -> None:
    """Compute out[:, at:stop], or if `only_unsure` those that are UNSURE. Flat segments get exactly 0.

    `lot` has room for the numbers of eight segments, and `found` (layer, lane) for their results.
    """
    scale = len(basis)
    while at < stop:
        count = 0
        while at < stop and count < WIDTH:
            if only_unsure and not any_nan(load(out, at)):
                at += WIDTH
                continue
            lot[count] = at
            count += not only_unsure or out[0, at] != out[0, at]
            at += 1
        if count == 0:
            return
        places = _starts_of(starts, lot, count)
        source = (sides, places, levels_at(sides, places, scale, degrees))
        walk, point = start_walk(sides, degrees), 1
        while point + 4 <= scale:
            walk, point = four_steps(walk, source, basis, point), point + 4
        while point < scale:
            walk, point = one_step(walk, source, basis, point), point + 1
        fit = fitted(walk[0])
        if _any_untrusted(fit, walk[0]):
            again, lost = start_walk(sides, degrees), start_walk(sides, degrees)[1]
            for point in range(scale):
                again, lost = _residual_step(again, lost, source, basis, point, fit)
            fit = _refitted(fit, walk[0], again[0])
        store_orders(found, 0, slots, fit, _floors(source, walk[0], limits, scale), 1.0 / scale)
        for layer in range(len(out)):
            for each in range(count):
                out[layer, lot[each]] = found[layer, each]


@traced
def _starts_of(starts: Table, lot: Table, count: int) -> Places:
    """Spare lanes repeat the last segment."""
    return tuple(starts[lot[smaller(count - 1, each)]] for each in range(WIDTH))


@traced
def levels_at(sides: Sequence[Table], places: Places, length: Any, degrees: Sequence[int]) -> Each:
    """From order 1 on the fit absorbs a constant in the data; taking the middle value off keeps the profile small."""
    return [column(side, places, length >> 1) if len(degrees) > 1 else splat(0.0) for side in sides]


@traced
def start_walk(sides: Sequence[Any], degrees: Sequence[int]) -> Walk:
    return no_sums(sides, degrees), [splat(0.0) for _ in sides]


def _step(walk: Walk, values: Each, levels: Each, weights: Table) -> Walk:
    heights = [y + (value - level) for y, value, level in zip(walk[1], values, levels, strict=True)]
    return with_point(walk[0], heights, weights), heights


@traced
def one_step(walk: Walk, source: Source, weights: Table, point: int) -> Walk:
    sides, places, levels = source
    return _step(walk, [column(side, places, point) for side in sides], levels, weights[point])


def walks_of_four(walk: Walk, source: Source, weights: Table, point: int) -> list[Walk]:
    """The walk after each of four steps."""
    (sides, places, levels), walks = source, [walk]
    for k, values in enumerate(zip(*(four_columns(side, places, point) for side in sides), strict=True)):
        walks.append(_step(walks[-1], values, levels, weights[point + k]))
    return walks[1:]


@traced
def four_steps(walk: Walk, source: Source, weights: Table, point: int) -> Walk:
    return walks_of_four(walk, source, weights, point)[-1]


def _untrusted(fit: Sums, sums: Sums) -> Lanes:
    doubts = (absolute(left) < TRUSTED * size for left, size in zip(fit[0], sizes(sums[0]), strict=True))
    return reduce(operator.or_, doubts)


@traced
def _any_untrusted(fit: Sums, sums: Sums) -> bool:
    return any_of(_untrusted(fit, sums))


@traced
def _residual_step(walk: Walk, lost: Each, source: Source, basis: Table, point: int, rough: Sums) -> tuple[Walk, Each]:
    """For smooth data: sum what the rough fit leaves, with the profile's rounding carried along (Kahan)."""
    sides, places, levels = source
    heights, losses, residuals = [], [], []
    for side, level, y, loss, coefficients in zip(sides, levels, walk[1], lost, rough[1], strict=True):
        step = chosen(point > 0, column(side, places, point) - level + loss, splat(0.0))
        heights.append(residual := y + step)
        losses.append(step - (residual - y))
        for k, coefficient in enumerate(coefficients):
            residual = residual - coefficient * basis[point, k]
        residuals.append(residual + losses[-1])
    return (with_point(walk[0], residuals, basis[point]), heights), losses


@traced
def _refitted(rough: Sums, sums: Sums, of_residuals: Sums) -> Sums:
    """Lane by lane, so that no segment's last digits depend on its neighbours."""
    products, corrections = fitted(of_residuals)
    coefficients = [list(map(operator.add, *both)) for both in zip(rough[1], corrections, strict=True)]
    return chosen(_untrusted(rough, sums), (products, coefficients), rough)


@traced
def _floors(source: Source, sums: Sums, limits: Table, scale: int) -> Each:
    """See `flat_limits`."""
    both = zip(source[2], squares_among(sums[0]), strict=True)
    return [limits[0] * level * level + limits[1] / scale * squares for level, squares in both]


@compiled
def unsure_scales(variances: np.ndarray, bounds: np.ndarray, unsure: np.ndarray) -> None:
    """Mark the scales that may hold an UNSURE variance."""
    for k in range(len(bounds)):
        first, stop, sums = bounds[k, 0], bounds[k, -1], splat(0.0)
        for at in range(first, stop - WIDTH, WIDTH):
            sums += load(variances, at)
        for at in range(larger(first, stop - WIDTH), stop):
            sums += variances[0, at]
        unsure[k] = any_nan(sums)
