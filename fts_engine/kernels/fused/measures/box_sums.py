"""The twin of the structure function: the sums of the data, as given, in eight boxes at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fts_engine.kernels.arrays import Arrays, Namespace
from fts_engine.kernels.fused.compiler import compiled
from fts_engine.kernels.fused.lanes.columns import Places, column, eight, four_columns
from fts_engine.kernels.fused.lanes.operations import WIDTH, splat, store, where
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced
from fts_engine.kernels.fused.tiles import Layout, Plan, Tile, measured_cube

Sums = tuple[Lanes, Lanes, Lanes]  # of the values, of what rounding took from that sum, and of their squares


def box_fluctuation(values: np.ndarray, xp: Namespace, **settings: Any) -> Arrays:
    return measured_cube(values, _Boxes, [0], **settings)


class _Boxes(Plan):
    def __init__(self, layout: Layout, numbers: Sequence[int], order: int) -> None:
        super().__init__(layout, numbers)

    def fill(self, tile: Tile, out: np.ndarray) -> None:
        _squared_sums(*tile.data.values, tile.starts, tile.bounds, self.scales, self.limits, out)


@compiled
def _squared_sums(
    values: np.ndarray, starts: np.ndarray, bounds: np.ndarray, scales: np.ndarray, limits: np.ndarray, out: np.ndarray
) -> None:
    for k in range(len(scales)):
        scale = scales[k]
        for at in range(bounds[k, 0], bounds[k, -1], WIDTH):
            places, sums = eight(starts, at), (splat(0.0), splat(0.0), splat(0.0))
            for point in range(0, scale - 3, 4):
                sums = _with_four(sums, values, places, point)
            for point in range(scale - scale % 4, scale):
                value = column(values, places, point)
                sums = _with_term(sums, value, value * value)
            store(out, at, _judged(sums, scale, limits, k))


@traced
def _with_term(sums: Sums, term: Lanes, square: Lanes) -> Sums:
    """The rounding is kept (Knuth's two-sum), or a long box whose values cancel would not be found flat."""
    before, lost, squares = sums
    after = before + term
    added = after - before
    return after, lost + ((before - (after - added)) + (term - added)), squares + square


@traced
def _with_four(sums: Sums, values: Table, places: Places, point: int) -> Sums:
    a, b, c, d = four_columns(values, places, point)
    return _with_term(sums, (a + b) + (c + d), (a * a + b * b) + (c * c + d * d))


@traced
def _judged(sums: Sums, scale: int, limits: Table, k: int) -> Lanes:
    variance = (sums[0] + sums[1]) * (sums[0] + sums[1])
    return where(variance <= limits[k, 0] / scale * sums[2] + limits[k, 1] * variance, 0.0, variance)
