"""The twin of two-dimensional DFA, eight squares at a time.

Each square is summed twice: once to find its polynomial surface, and once to square what that leaves.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fts_engine.kernels.arrays import Arrays, Namespace
from fts_engine.kernels.fluctuation.function import flat_limits
from fts_engine.kernels.fluctuation.surface import ABSORBS_A_CONSTANT, square_starts
from fts_engine.kernels.fused.compiler import compiled
from fts_engine.kernels.fused.lanes.columns import Places, column, eight, four_columns
from fts_engine.kernels.fused.lanes.operations import WIDTH, load, splat, store, where
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced
from fts_engine.kernels.fused.moments import OVERREAD, Groups, combined, tally
from fts_engine.kernels.fused.tiles import mapped, read_only, screened, useful_threads
from fts_engine.kernels.moments import SUMS
from fts_engine.kernels.polynomials import orthonormal_basis
from fts_engine.kernels.records import Status, centred, screen
from fts_engine.kernels.segments import Cuts

_MOST_SQUARES = 2**16  # of one surface at a time


def surface_fluctuation(
    values: np.ndarray,
    xp: Namespace,
    *,
    shape: tuple[int, int],
    scales: Sequence[int],
    q: np.ndarray,
    orders: Sequence[int],
    cuts: Cuts,
    min_length: int,
    resolution: float,
    threads: int,
    integrate: int = 0,
) -> Arrays:
    """What `block_fluctuation` gives with `surface_variances`."""
    block = screened(values, integrate, min_length, resolution)
    rows, deviations = np.flatnonzero(block.status == Status.OK), block.values
    if orders[0] < ABSORBS_A_CONSTANT:
        deviations = read_only(centred(screen(block.values, np, min_length=0), np).with_nan(np))
    tallies = np.zeros((len(values), len(scales), len(orders), SUMS + len(q)))

    def tally_scale(k: int) -> None:
        (tops, down), (lefts, along) = (square_starts(side, scales[k], cuts) for side in shape)
        together = max(1, _MOST_SQUARES // len(lefts))
        for first in range(0, len(tops), together):
            corners = np.add.outer(tops[first : first + together] * shape[1], lefts).ravel()
            starts = np.add.outer(rows * values.shape[1], corners)
            for slot, order in enumerate(orders):
                variances = _measured(block.values, deviations, starts, shape[1], scales[k], order, resolution)
                part = _tally_of_present(variances, down * along, q)
                tallies[rows, k, slot] = combined(tallies[rows, k, slot], part, q) if first else part

    fitting = [k for k, scale in enumerate(scales) if scale <= min(shape) and len(rows)]
    list(mapped(tally_scale, fitting, useful_threads(threads, values.size)))
    return block.cube(tallies, q)


def _measured(
    values: np.ndarray,
    deviations: np.ndarray,
    starts: np.ndarray,
    stride: int,
    scale: int,
    order: int,
    resolution: float,
) -> np.ndarray:
    """The variances of the squares with these first corners, and NaN for those that have a missing value."""
    padded, is_levelled = np.append(starts, [starts[-1, -1]] * WIDTH), order >= ABSORBS_A_CONSTANT
    settings = (orthonormal_basis(scale, order), np.array(flat_limits(scale * scale, resolution, 2.0**-52)))
    source, out = (values if is_levelled else deviations, is_levelled), np.empty(len(padded))
    work = np.empty(scale * WIDTH), np.empty((order + 1, (order + 1) * WIDTH))
    _variances(values, *source, padded, stride, *settings, tuple(range(order + 1)), *work, out)
    return out[: starts.size].reshape(starts.shape)


def _tally_of_present(variances: np.ndarray, copies: int, q: np.ndarray) -> np.ndarray:
    present = ~np.isnan(variances)
    bounds = np.cumulative_sum(present.sum(axis=1), include_initial=True)[None]
    listed = np.append(variances[present], np.zeros(OVERREAD))[None]
    return tally(listed, Groups(bounds, np.full_like(bounds, copies)), q)[:, 0, 0]


@compiled
def _variances(
    values: np.ndarray,
    source: np.ndarray,
    is_levelled: bool,
    starts: np.ndarray,
    stride: int,
    basis: np.ndarray,
    limits: np.ndarray,
    degrees: tuple[int, ...],
    above: np.ndarray,
    terms: np.ndarray,
    out: np.ndarray,
) -> None:
    """`above` holds the sums of the row above, and `terms` the coefficients (degree down, degree along)."""
    scale = len(basis)
    for at in range(0, len(starts) - WIDTH, WIDTH):
        places = eight(starts, at)
        level = column(values, places, scale // 2 * (stride + 1))
        offset, squares = level if is_levelled else splat(0.0), splat(0.0)
        for place in range(0, terms.size, WIDTH):
            store(terms, place, splat(0.0))
        for again in range(2):
            for point in range(scale):
                store(above, point * WIDTH, splat(0.0))
            for row in range(scale):
                summed = splat(0.0)
                for point in range(0, scale - 3, 4):
                    summed = _sum_four(summed, source, places, row * stride, point, offset, above)
                for point in range(scale - scale % 4, scale):
                    summed = _sum_one(summed, column(source, places, row * stride + point), point, offset, above)
                if again:
                    fit = _fit_of_row(terms, basis, row, degrees)
                    for point in range(scale):
                        squares = _with_residual(squares, above, basis, point, fit)
                else:
                    along = _zeros(degrees)
                    for point in range(scale):
                        along = _with_point(along, above, basis, point)
                    _add_row(terms, along, basis, row)
        store(out, at, _judged(terms, squares, level, limits, scale, degrees))


@traced
def _sum_one(summed: Lanes, value: Lanes, point: Any, offset: Lanes, above: Table) -> Lanes:
    summed = summed + (value - offset)
    store(above, point * WIDTH, load(above, point * WIDTH) + summed)
    return summed


@traced
def _sum_four(
    summed: Lanes, source: Table, places: Places, first: Any, point: Any, offset: Lanes, above: Table
) -> Lanes:
    for k, value in enumerate(four_columns(source, places, first + point)):
        summed = _sum_one(summed, value, point + k, offset, above)
    return summed


@traced
def _zeros(degrees: Sequence[int]) -> Sequence[Lanes]:
    return [splat(0.0) for _ in degrees]


@traced
def _with_point(along: Sequence[Lanes], sums: Table, basis: Table, point: Any) -> Sequence[Lanes]:
    return [total + load(sums, point * WIDTH) * basis[point, k] for k, total in enumerate(along)]


def _degrees_down(degrees: Sequence[Any], along: int) -> range:
    return range(len(degrees) - along)


@traced
def _add_row(terms: Table, along: Sequence[Lanes], basis: Table, row: int) -> None:
    for k, total in enumerate(along):
        for down in _degrees_down(along, k):
            store(terms[down], k * WIDTH, load(terms[down], k * WIDTH) + total * basis[row, down])


@traced
def _fit_of_row(terms: Table, basis: Table, row: int, degrees: Sequence[int]) -> Sequence[Lanes]:
    """The coefficients of the polynomial that the surface is along one row."""
    return [
        sum(load(terms[down], k * WIDTH) * basis[row, down] for down in _degrees_down(degrees, k))
        for k in range(len(degrees))
    ]


@traced
def _with_residual(squares: Lanes, sums: Table, basis: Table, point: Any, fit: Sequence[Lanes]) -> Lanes:
    residual = load(sums, point * WIDTH)
    for k, coefficient in enumerate(fit):
        residual = residual - coefficient * basis[point, k]
    return squares + residual * residual


@traced
def _judged(terms: Table, squares: Lanes, level: Lanes, limits: Table, scale: Any, degrees: Sequence[int]) -> Lanes:
    """See `less_fit`."""
    coefficients = (load(terms, place * WIDTH) for place in range(len(degrees) ** 2))
    variance, power = squares / (scale * scale), sum((c * c for c in coefficients), squares) / (scale * scale)
    return where(variance <= limits[0] * level * level + limits[1] * power, 0.0, variance)
