"""The twin of R/S, eight segments at a time: one pass finds their means, and a second walks their profiles."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fts_engine.kernels.arrays import Arrays, Namespace
from fts_engine.kernels.fluctuation.rescaled_range import expected_rescaled_range
from fts_engine.kernels.fused.compiler import compiled
from fts_engine.kernels.fused.lanes.columns import Places, column, eight, four_columns
from fts_engine.kernels.fused.lanes.operations import WIDTH, larger, smaller, splat, store, where
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced
from fts_engine.kernels.fused.tiles import Layout, Plan, Tile, measured_cube

Walk = tuple[Lanes, Lanes, Lanes, Lanes]  # the profile, its highest and lowest point, and the sum of its steps' squares


def rescaled_range_fluctuation(values: np.ndarray, xp: Namespace, *, anis_lloyd: bool, **settings: Any) -> Arrays:
    return measured_cube(values, _RescaledRange, [anis_lloyd], unit_power=0, **settings)


class _RescaledRange(Plan):
    def __init__(self, layout: Layout, numbers: Sequence[int], anis_lloyd: bool) -> None:
        super().__init__(layout, numbers)
        self.factors = self.scales.astype(np.float64)
        if anis_lloyd:
            self.factors *= [
                math.pi * scale / 2 / expected_rescaled_range(scale) ** 2 for scale in self.scales.tolist()
            ]

    def fill(self, tile: Tile, out: np.ndarray) -> None:
        _squared_ratios(*tile.data.values, tile.starts, tile.bounds, self.scales, self.factors, self.limits, out)


@compiled
def _squared_ratios(
    values: np.ndarray,
    starts: np.ndarray,
    bounds: np.ndarray,
    scales: np.ndarray,
    factors: np.ndarray,
    limits: np.ndarray,
    out: np.ndarray,
) -> None:
    for k in range(len(scales)):
        scale = scales[k]
        fours = scale - scale % 4
        for at in range(bounds[k, 0], bounds[k, -1], WIDTH):
            places = eight(starts, at)
            level, summed = column(values, places, scale // 2), splat(0.0)  # taking the level off keeps the digits
            for point in range(0, fours, 4):
                summed += _sum_of_four(values, places, point, level)
            for point in range(fours, scale):
                summed += column(values, places, point) - level
            mean, walk = summed * (1.0 / scale), (splat(0.0), splat(0.0), splat(0.0), splat(0.0))
            for point in range(0, fours, 4):
                walk = _four_steps(walk, values, places, point, level, mean)
            for point in range(fours, scale):
                walk = _step(walk, column(values, places, point), level, mean)
            store(out, at, _squared_ratio(walk, level, factors, limits, k))


@traced
def _sum_of_four(values: Table, places: Places, point: int, level: Lanes) -> Lanes:
    a, b, c, d = (each - level for each in four_columns(values, places, point))
    return (a + b) + (c + d)


@traced
def _step(walk: Walk, value: Lanes, level: Lanes, mean: Lanes) -> Walk:
    step = value - level - mean
    y = walk[0] + step
    return y, larger(walk[1], y), smaller(walk[2], y), walk[3] + step * step


@traced
def _four_steps(walk: Walk, values: Table, places: Places, point: int, level: Lanes, mean: Lanes) -> Walk:
    for value in four_columns(values, places, point):
        walk = _step(walk, value, level, mean)
    return walk


@traced
def _squared_ratio(walk: Walk, level: Lanes, factors: Table, limits: Table, k: int) -> Lanes:
    _, highest, lowest, squares = walk
    squared_range = (highest - lowest) * (highest - lowest)
    is_flat = squared_range <= limits[k, 0] * level * level + limits[k, 1] * squared_range
    return where(is_flat, 0.0, factors[k] * squared_range / squares)
