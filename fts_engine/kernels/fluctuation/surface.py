"""Two-dimensional DFA: the variance of each square's double running sum about a polynomial surface."""

from collections.abc import Iterator, Sequence

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, constant, full, indices
from fts_engine.kernels.fluctuation.residuals import less_fit
from fts_engine.kernels.polynomials import orthonormal_basis
from fts_engine.kernels.records import Records, centred
from fts_engine.kernels.segments import Cuts, segment_step

# A constant in the data sums to a multiple of i·j, which the polynomials hold from this degree on.
ABSORBS_A_CONSTANT = 2
_SLAB = 2**16  # values of a surface that are taken together, so that they stay in the cache


def surface_variances(
    records: Records, scales: Sequence[int], xp: Namespace, *, shape: tuple[int, ...], orders: Sequence[int], cuts: Cuts
) -> Iterator[Array]:
    """A `VarianceKernel` for surfaces of `shape`, flattened row by row. A square with a missing value is no segment."""
    count = records.values.shape[0]
    layers = [records, *([centred(records, xp)] if orders[0] < ABSORBS_A_CONSTANT else [])]
    surfaces = [xp.reshape(layer.with_nan(xp), (count, *shape)) for layer in layers]
    for scale in scales:
        if scale > min(shape):
            yield full((count, len(orders), 1), xp.nan, records.values, xp)
            continue
        basis = _basis(scale, orders[-1], records.values, xp)
        tops, down = _strips(shape[0], min(shape[0], _SLAB // shape[1]), scale, cuts)
        lefts, along = _strips(shape[1], shape[1], scale, cuts)
        parts = []
        for rows in tops:
            strips = [xp.take(surface, indices(rows, surface, xp), axis=1) for surface in surfaces]
            for columns in lefts:
                squares = [_squares(strip, columns, scale, xp) for strip in strips]
                parts.append(_variances(*squares, basis=basis, orders=orders, resolution=records.resolution, xp=xp))
        yield xp.concat(parts * (down * along), axis=-1)


def square_starts(side: int, scale: int, cuts: Cuts) -> tuple[np.ndarray, int]:
    """Where the squares start along one axis, and how often each counts."""
    step = segment_step(scale, cuts.overlap)
    starts, spare = np.arange(0, side - scale + 1, step), (side - scale) % step
    if cuts.both_ends and spare:
        starts = np.concatenate([starts, starts + spare])
    return starts, 2 if cuts.both_ends and not spare else 1


def _strips(side: int, most: int, scale: int, cuts: Cuts) -> tuple[list[np.ndarray], int]:
    """The positions that the squares cover along one axis, in lots of about `most`, and how often each counts."""
    (starts, copies), together = square_starts(side, scale, cuts), max(1, most // scale)
    lots = np.split(starts, range(together, starts.size, together))
    return [(lot[:, None] + np.arange(scale)).ravel() for lot in lots], copies


def _squares(strips: Array, columns: np.ndarray, scale: int, xp: Namespace) -> Array:
    """(surface, square, row, column) from strips that lie one below the other."""
    count, height, _ = strips.shape
    tiles = xp.take(strips, indices(columns, strips, xp), axis=2)
    tiles = xp.permute_dims(xp.reshape(tiles, (count, height // scale, scale, -1, scale)), (0, 1, 3, 2, 4))
    return xp.reshape(tiles, (count, -1, scale, scale))


def _basis(scale: int, order: int, like: Array, xp: Namespace) -> Array:
    """Orthonormal polynomial surfaces as the columns of a (scale², terms) matrix, by ascending total degree."""
    line = constant(orthonormal_basis(scale, order), like, xp)
    terms = [line[:, down, None] * line[:, degree - down] for degree in range(order + 1) for down in range(degree + 1)]
    return xp.reshape(xp.stack(terms), (-1, scale * scale)).T


def _variances(
    data: Array, centred_data: Array = None, *, basis: Array, orders: Sequence[int], resolution: float, xp: Namespace
) -> Array:
    def summed(steps: Array) -> Array:
        return xp.reshape(xp.cumulative_sum(xp.cumulative_sum(steps, axis=-1), axis=-2), (*steps.shape[:2], -1))

    middle = data.shape[-1] // 2
    level = data[..., middle, middle]
    of_low_orders = None if centred_data is None else summed(centred_data)
    of_the_rest = summed(data - level[..., None, None]) if orders[-1] >= ABSORBS_A_CONSTANT else None
    variances = []
    for order in orders:
        walk = of_low_orders if order < ABSORBS_A_CONSTANT else of_the_rest
        terms = (order + 1) * (order + 2) // 2
        variances.append(less_fit(walk, basis[:, :terms], level, resolution, xp).mean_square(xp))
    return xp.stack(variances, axis=1)
