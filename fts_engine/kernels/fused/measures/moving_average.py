"""The twin of CMA and BMA. The lanes hold neighbouring windows, whose squared residuals are then summed by segments.

Each series and scale gets up to three tries, until no variance is so small that rounding could show in it:

1. The residuals come from the sums as single doubles, and a segment's total is a difference of running sums.
2. The residuals come from the coarse and the fine parts.
3. No term outside a segment touches its total, and flat segments are looked for.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fts_engine.kernels.arrays import Arrays, Namespace
from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.lanes.columns import Places, column, eight, transposed
from fts_engine.kernels.fused.lanes.operations import (
    WIDTH,
    folded,
    largest,
    load,
    smaller,
    smallest,
    splat,
    sqrt,
    store,
)
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced
from fts_engine.kernels.fused.measures.spans import (
    AREA,
    COARSE,
    FINE,
    OWN_LEVEL,
    PEAK_AREA,
    PEAK_PROFILE,
    PROFILE,
    ROUNDED,
    SpanPlan,
    highest_floor,
    judged,
)
from fts_engine.kernels.fused.tiles import Layout, Tile, measured_cube
from fts_engine.kernels.fused.workspace import scratch

_MARGIN = 2.0**-53 / 3e-10  # a difference this share of the sums that it comes from keeps its digits, at the worst
_ROUNDED_SUMS, _EXACT_SUMS, _EXACT_TOTALS = range(3)


def moving_average_fluctuation(values: np.ndarray, xp: Namespace, *, centred: bool, **settings: Any) -> Arrays:
    return measured_cube(values, _MovingAverage, [centred], **settings)


class _MovingAverage(SpanPlan):
    rounds = True

    def __init__(self, layout: Layout, numbers: Sequence[int], centred: bool) -> None:
        super().__init__(layout, numbers)
        self.widths = 2 * self.scales - 1
        self.positions = self.scales // 2 if centred else self.scales - 1

    def fill(self, tile: Tile, out: np.ndarray) -> None:
        room = min(tile.data.sums.shape[2], self.length + 2 * int(self.scales[-1])) + 3 * WIDTH
        squares, totals = scratch.floats("records", 2 * room).reshape(2, -1)
        settings = (self.scales, self.positions, self.limits)
        _variances(*tile.data, tile.starts, tile.bounds, *settings, squares, totals, out)


@compiled
def _variances(
    sums: np.ndarray,
    sizes: np.ndarray,
    starts: np.ndarray,
    bounds: np.ndarray,
    scales: np.ndarray,
    positions: np.ndarray,
    limits: np.ndarray,
    squares: np.ndarray,
    totals: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(sizes)):
        for k in range(len(scales)):
            scale, position, first, stop = scales[k], positions[k], bounds[k, row], bounds[k, row + 1]
            if first == stop:
                continue
            share, origin, count = 1.0 / scale**3.0, starts[first], starts[stop - 1] + scale - starts[first]
            floor = 2.0 * highest_floor(sizes, row, limits, k, 1.0)
            least_residual = _MARGIN * (sizes[row, PEAK_PROFILE] + 2.0 * sizes[row, PEAK_AREA] / scale)
            for attempt in range(_EXACT_TOTALS + 1):
                summed, lowest = splat(0.0), splat(np.inf)
                store(totals, 0, summed)
                if attempt == _ROUNDED_SUMS:
                    for at in range(0, count, WIDTH):
                        summed += _quick_square(sums, origin + at, scale, position)
                        store(totals, at + WIDTH, summed)
                else:
                    for at in range(0, count, WIDTH):
                        store(squares, at, _exact_square(sums, origin + at, scale, position))
                        summed += load(squares, at)
                        store(totals, at + WIDTH, summed)
                if attempt == _EXACT_TOTALS:
                    _moving_totals(squares, count, scale, totals)
                for at in range(first, stop, WIDTH):  # the last lanes are written again, or are padding
                    places = _within(starts, at, stop, origin)
                    if attempt == _EXACT_TOTALS:
                        variance, level = share * column(totals, places, 0), sizes[row, OWN_LEVEL]
                        variance = judged(variance, variance, sums, starts, at, 2 * scale - 1, level, limits[k], 1.0)
                    else:
                        variance = share * _growth(totals, places, scale)
                    lowest = smaller(lowest, variance)
                    store(out, at, variance)
                least = floor + _MARGIN * sqrt(1.0 * scale) * largest(load(totals, count)) * share
                if smallest(lowest) > least + (least_residual * least_residual if attempt == _ROUNDED_SUMS else 0.0):
                    break


def _scaled_residual(sums: Table, part: int, at: Any, scale: Any, position: Any) -> Lanes:
    area = sums[part + AREA]
    return load(sums[part + PROFILE], at + 1 + position) * scale - (load(area, at + scale) - load(area, at))


@traced
def _quick_square(sums: Table, at: int, scale: int, position: int) -> Lanes:
    residual = _scaled_residual(sums, ROUNDED, at, scale, position)
    return residual * residual


@traced
def _exact_square(sums: Table, at: int, scale: int, position: int) -> Lanes:
    residual = _scaled_residual(sums, COARSE, at, scale, position) + _scaled_residual(sums, FINE, at, scale, position)
    return residual * residual


@traced
def _within(starts: Table, at: Any, stop: Any, origin: Any) -> Places:
    """Eight starts, counted from `origin`. Spare lanes repeat the last."""
    last = starts[stop - 1]
    return tuple(smaller(start, last) - origin for start in eight(starts, at))


@traced
def _growth(totals: Table, places: Places, length: Any) -> Lanes:
    """Each of the eight running sums has every eighth term, so any eight in a row hold all the terms before them."""
    rises = (load(totals, place + length) - load(totals, place) for place in places)
    a, b, c, d = transposed([folded(rise, width=4) for rise in rises])
    return (a + b) + (c + d)


@inlined
def _moving_totals(terms: np.ndarray, count: int, width: int, totals: np.ndarray) -> None:
    """As `moving_total`: each is the end of one block plus the start of the next."""
    for block in range(0, count - width + 1, width):
        ending = beginning = 0.0
        for at in range(block + width - 1, block - 1, -1):
            ending += terms[at]
            totals[at] = ending
        for at in range(block + width, smaller(block + 2 * width - 1, count)):
            beginning += terms[at]
            totals[at - width + 1] += beginning
