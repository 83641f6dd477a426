"""The detrended profile itself, eight segments at a time, and the twins that need it: MDFA and networks of DCCA."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from fts_engine.kernels.arrays import Arrays, Namespace
from fts_engine.kernels.fluctuation import networks
from fts_engine.kernels.fluctuation.function import flat_limits
from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.dfa.direct import Source, Walk, levels_at, one_step, start_walk, walks_of_four
from fts_engine.kernels.fused.dfa.projection import Each
from fts_engine.kernels.fused.dfa.twin import without_mean
from fts_engine.kernels.fused.lanes.columns import Places, eight
from fts_engine.kernels.fused.lanes.operations import WIDTH, any_nan, load, smaller, splat, store, where
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced
from fts_engine.kernels.fused.tiles import Layout, Plan, Signals, Tile, measured_cube, read_only
from fts_engine.kernels.fused.workspace import scratch
from fts_engine.kernels.polynomials import orthonormal_basis
from fts_engine.kernels.records import Records

_SLAB_VALUES, _LEAST_SLAB = 2**15, 2**9  # residuals that stay in the cache, but enough points for an efficient product


@inlined
def _detrend(
    values: np.ndarray, places: Places, basis: np.ndarray, degrees: tuple[int, ...], out: np.ndarray, at: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Write the residuals down out[:, at : at + WIDTH]. Returns the level, and the squares of the fit and the rest."""
    source = ((values,), places, levels_at((values,), places, len(basis), degrees))
    walk, point, squares = start_walk((values,), degrees), 1, splat(0.0)
    store(out, at, squares)
    while point + 4 <= len(basis):
        walk, point = _four_kept_steps(walk, source, basis, point, out, at), point + 4
    while point < len(basis):
        walk = one_step(walk, source, basis, point)
        store(out, at + point * out.shape[1], walk[1][0])
        point += 1
    for point in range(len(basis)):
        residual = _less_fit(out, at, point, walk[0][1][0], basis)
        squares += residual * residual
    return source[2][0], walk[0][0][0] - squares, squares


@traced
def _four_kept_steps(walk: Walk, source: Source, basis: Table, point: int, out: Table, at: int) -> Walk:
    walks = walks_of_four(walk, source, basis, point)
    for k, (_, [height]) in enumerate(walks):
        store(out[point + k], at, height)
    return walks[-1]


@traced
def _less_fit(out: Table, at: int, point: int, coefficients: Each, basis: Table) -> Lanes:
    residual = load(out[point], at)
    for k, coefficient in enumerate(coefficients):
        residual = residual - coefficient * basis[point, k]
    store(out[point], at, residual)
    return residual


@traced
def _unless_flat(variance: Lanes, level: Lanes, trend: Lanes, limits: Table, instead: float) -> Lanes:
    """See `less_fit`."""
    return where(variance <= limits[0] * level * level + limits[1] * (trend + variance), instead, variance)


def mdfa_fluctuation(values: np.ndarray, xp: Namespace, *, orders: Sequence[int], **settings: Any) -> Arrays:
    return measured_cube(values, _HalfLags, orders, **settings)


class _HalfLags(Plan):
    def __init__(self, layout: Layout, numbers: Sequence[int], order: int) -> None:
        super().__init__(layout, numbers)
        self.order, self.resolution = order, layout.resolution

    def prepare(self, signals: Signals) -> np.ndarray:
        return signals.values[0] if self.order else without_mean(signals.values[0], self.resolution)

    def fill(self, tile: Tile, out: np.ndarray) -> None:
        for k, scale in enumerate(self.scales.tolist()):
            settings = (orthonormal_basis(scale, self.order), tuple(range(self.order + 1)), self.limits[k])
            residuals = scratch.floats("records", scale * WIDTH).reshape(-1, WIDTH)
            _half_lag_variances(
                tile.data, tile.starts, tile.bounds[k, 0], tile.bounds[k, -1], *settings, residuals, out
            )


@compiled
def _half_lag_variances(
    values: np.ndarray,
    starts: np.ndarray,
    first: int,
    stop: int,
    basis: np.ndarray,
    degrees: tuple[int, ...],
    limits: np.ndarray,
    residuals: np.ndarray,
    out: np.ndarray,
) -> None:
    scale, lag = len(basis), len(basis) // 2
    for at in range(first, stop, WIDTH):
        level, trend, _ = _detrend(values, eight(starts, at), basis, degrees, residuals, 0)
        squares = splat(0.0)
        for point in range(scale - lag):
            step = load(residuals, (point + lag) * WIDTH) - load(residuals, point * WIDTH)
            squares += step * step
        store(out, at, _unless_flat(squares * (1.0 / (scale - lag)), level, trend * (1.0 / scale), limits, 0.0))


def _summed_products(
    records: Records, scales: Sequence[int], orders: Sequence[int], xp: Namespace
) -> Callable[[np.ndarray, int], np.ndarray]:
    """As in `networks`. The lanes hold eight signals, and the product of their residuals is left to BLAS."""
    values = read_only(records.with_nan(np))
    sources = [values if order else without_mean(values, records.resolution) for order in orders]
    size, columns = len(values), WIDTH * -(-len(values) // WIDTH)

    def of_order(source: np.ndarray, order: int, starts: np.ndarray, scale: int) -> np.ndarray:
        limits = np.array(flat_limits(scale, records.resolution, 2.0**-52))
        settings, sums = (
            (orthonormal_basis(scale, order), tuple(range(order + 1)), limits),
            np.zeros((columns, columns)),
        )
        slab = max(1, max(_SLAB_VALUES // columns, _LEAST_SLAB) // scale)
        for first in range(0, len(starts), slab):
            some = starts[first : first + slab]
            residuals = scratch.floats("records", len(some) * scale * columns).reshape(-1, columns)
            _residuals_abreast(source, some, *settings, residuals)
            sums += residuals.T @ residuals
        return sums[:size, :size]

    return lambda starts, scale: np.stack(
        [of_order(*each, starts, scale) for each in zip(sources, orders, strict=True)], -1
    )


network_coefficients = partial(networks.network_coefficients, summed_products=_summed_products)


@compiled
def _residuals_abreast(
    values: np.ndarray,
    starts: np.ndarray,
    basis: np.ndarray,
    degrees: tuple[int, ...],
    limits: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` (point of each segment in turn, signal). What rounding leaves in a flat segment becomes 0."""
    scale, columns = len(basis), out.shape[1]
    for segment in range(len(starts)):
        for first in range(0, columns, WIDTH):
            at = segment * scale * columns + first
            level, trend, squares = _detrend(
                values, _of_signals(values, first, starts[segment]), basis, degrees, out, at
            )
            variance = _unless_flat(squares * (1.0 / scale), level, trend * (1.0 / scale), limits, np.nan)
            if any_nan(variance):
                for place in range(at, at + scale * columns, columns):
                    store(out, place, _where_positive(variance, load(out, place)))


@traced
def _of_signals(values: Table, first: Any, start: Any) -> Places:
    """Spare lanes repeat the last signal."""
    return tuple(smaller(first + lane, values.shape[0] - 1) * values.shape[1] + start for lane in range(WIDTH))


@traced
def _where_positive(variance: Lanes, values: Lanes) -> Lanes:
    return where(variance > 0.0, values, 0.0)
