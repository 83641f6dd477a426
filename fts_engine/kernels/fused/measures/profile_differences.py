"""The twins of FA and of the Haar wavelets: repeated differences of the profile, or of its running sum."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from fts_engine.kernels.arrays import Arrays, Namespace
from fts_engine.kernels.fused.compiler import compiled
from fts_engine.kernels.fused.lanes.columns import column, eight
from fts_engine.kernels.fused.lanes.operations import WIDTH, all_of, any_of, load, numbered, store
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced
from fts_engine.kernels.fused.measures.spans import (
    AREA,
    COARSE,
    FINE,
    OWN_LEVEL,
    PROFILE,
    SpanPlan,
    highest_floor,
    judged,
)
from fts_engine.kernels.fused.tiles import Layout, Tile, measured_cube

_FA = -1  # counts as the order below WT0


def fa_fluctuation(values: np.ndarray, xp: Namespace, **settings: Any) -> Arrays:
    return measured_cube(values, _Differences, [_FA], **settings)


def haar_fluctuation(values: np.ndarray, xp: Namespace, *, orders: Sequence[int], **settings: Any) -> Arrays:
    return measured_cube(values, _Differences, orders, **settings)


class _Differences(SpanPlan):
    def __init__(self, layout: Layout, numbers: Sequence[int], order: int) -> None:
        super().__init__(layout, numbers)
        self.widths = (order + 2) * self.scales
        self.source = PROFILE if order == _FA else AREA
        self.gain = 1.0 if order == _FA else math.comb(2 * order, order) ** 0.5
        self.borders = tuple(range(order + 3))

    def fill(self, tile: Tile, out: np.ndarray) -> None:
        settings = (self.source, self.borders, self.scales, self.limits, self.gain)
        _squared_differences(*tile.data, tile.starts, tile.bounds, *settings, out)


@compiled
def _squared_differences(
    sums: np.ndarray,
    sizes: np.ndarray,
    starts: np.ndarray,
    bounds: np.ndarray,
    source: int,
    borders: tuple[int, ...],
    scales: np.ndarray,
    limits: np.ndarray,
    gain: float,
    out: np.ndarray,
) -> None:
    for row in range(len(sizes)):
        for k in range(len(scales)):
            scale, floor, stop = scales[k], highest_floor(sizes, row, limits, k, gain), bounds[k, row + 1]
            share, width = 1.0 / scale if source == AREA else 1.0, (len(borders) - 1) * scale
            for at in range(bounds[k, row], stop, WIDTH):  # the last lanes are written again, or are padding
                if _are_neighbours(starts, at):
                    variance, power = _of_neighbours(sums, source, starts, at, scale, share, borders)
                else:
                    variance, power = _of_any(sums, source, starts, at, scale, share, borders)
                if _may_be_flat(variance, power, floor, limits, k):
                    variance = judged(variance, power, sums, starts, at, width, sizes[row, OWN_LEVEL], limits[k], gain)
                store(out, at, variance)


@traced
def _are_neighbours(starts: Table, at: Any) -> Any:
    """Whether eight starts follow one another. A list may hold a start twice, so all are looked at."""
    found = load(starts, at)
    return all_of((found - numbered(found)).equals(starts[at]))


def _measure(entries: Callable[[int, int], Lanes], share: float, borders: Sequence[int]) -> tuple[Lanes, Lanes]:
    """The squares of the last difference, and of the one that the rule on flat spans looks at."""
    parts = [[entries(part, border) for border in range(len(borders))] for part in (COARSE, FINE)]
    squares = []
    for _ in borders[1:]:
        parts = [[after - before for before, after in pairwise(part)] for part in parts]
        coefficient = (parts[0][0] + parts[1][0]) * share
        squares.append(coefficient * coefficient)
    return squares[-1], squares[:3][-1]


@traced
def _of_neighbours(
    sums: Table, source: Any, starts: Table, at: int, scale: Any, share: float, borders: Sequence[int]
) -> tuple[Lanes, Lanes]:
    first = starts[at]
    return _measure(lambda part, border: load(sums[part + source], first + border * scale), share, borders)


@traced
def _of_any(
    sums: Table, source: Any, starts: Table, at: int, scale: Any, share: float, borders: Sequence[int]
) -> tuple[Lanes, Lanes]:
    places = eight(starts, at)
    return _measure(lambda part, border: column(sums[part + source], places, border * scale), share, borders)


@traced
def _may_be_flat(variance: Lanes, power: Lanes, floor: float, limits: Table, k: int) -> Any:
    return any_of(variance <= floor + limits[k, 1] * power)
