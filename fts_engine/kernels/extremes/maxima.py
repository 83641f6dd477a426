"""Block maxima, and the sums over them from which their distribution follows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, arange, constant, count_true, full, indices, to_host
from fts_engine.kernels.extremes.events import mean_and_std
from fts_engine.kernels.extremes.tallies import classify, preceding, tally_from
from fts_engine.kernels.records import Records, centred, normalised

# The Gumbel distribution's scale, per standard deviation.
GUMBEL_SCALE = float(np.sqrt(6) / np.pi)


@dataclass(frozen=True)
class Blocks:
    """Consecutive blocks from the first sample on. The last may reach beyond the record."""

    lengths: np.ndarray
    needed: np.ndarray  # the fewest values with which each block counts
    covered: Callable[[np.ndarray], np.ndarray] | None = None  # which blocks count, from where the values are


def block_extremes(records: Records, xp: Namespace, *, layouts: Sequence[Blocks], sign: int, places: int) -> Arrays:
    """Each block's maximum (with `sign` −1, its minimum) and mean in `places` places, and their summary."""
    values = records.with_nan(xp)
    parts = []
    for blocks in layouts:
        cut = _cut(values, blocks.lengths, xp)
        present = ~xp.isnan(cut)
        count = xp.astype(count_true(present, xp), values.dtype)
        kept = count >= constant(blocks.needed, values, xp)
        if blocks.covered is not None:
            where = np.ones((1, values.shape[-1]), bool) if records.present is None else to_host(records.present)
            kept = kept & (constant(blocks.covered(where), values, xp) > 0)
        reduce = xp.max if sign > 0 else xp.min
        maxima = xp.where(kept, reduce(xp.where(present, cut, -sign * xp.inf), axis=-1), 0.0)
        means = xp.sum(xp.where(present, cut, 0.0), axis=-1) / count
        n_blocks = count_true(kept, xp)
        centre, spread = mean_and_std(Records(maxima, kept, n_blocks, records.status, 0.0), xp, ddof=1)
        padding = full((values.shape[0], places - len(blocks.lengths)), xp.nan, values, xp)
        padded = [xp.concat([xp.where(kept, found, xp.nan), padding], axis=-1) for found in (maxima, means)]
        parts.append((*padded, n_blocks, centre, spread))
    names = ("maxima", "means", "n_blocks", "mean_maximum", "std_maximum")
    return {name: xp.stack([part[k] for part in parts], axis=1) for k, name in enumerate(names)}


def moments(records: Records, xp: Namespace) -> Arrays:
    centre, spread = mean_and_std(records, xp, ddof=1)
    return {"mean_maximum": centre, "std_maximum": spread}


def l_moment_weights(rank: Array, count: Array | float) -> tuple[Array, Array]:
    """The weights of the ordered values, by their rank from 0, in the unbiased second and third L-moments."""
    first = rank / (count - 1)
    second = first * (rank - 1) / (count - 2)
    return (2 * first - 1) / count, (6 * second - 6 * first + 1) / count


def l_moments(records: Records, xp: Namespace) -> Arrays:
    """The mean, the L-scale and the L-skewness."""
    scaled, unit = normalised(records, xp)
    ordered, rank, count = _ordered(centred(scaled, xp).values, records, xp)
    second, third = (xp.sum(weight * ordered, axis=-1) for weight in l_moment_weights(rank, count))
    return {"mean_maximum": mean_and_std(records, xp)[0], "l_scale": second * unit, "l_skewness": third / second}


def distance_from_gumbel(records: Records, xp: Namespace, *, sign: int, grid: np.ndarray) -> Arrays:
    """The Kolmogorov distance from the Gumbel law of the same moments, and the counts up to each reduced value."""
    centre, spread = mean_and_std(records, xp, ddof=1)
    reduced = sign * (records.values - centre[:, None]) / (GUMBEL_SCALE * spread[:, None]) + float(np.euler_gamma)
    reduced = xp.where(xp.isnan(reduced), 0.0, reduced)
    ordered, rank, count = _ordered(reduced, records, xp)
    expected = xp.exp(-xp.exp(-ordered))
    apart = xp.maximum((rank + 1) / count - expected, expected - rank / count)
    cells = xp.reshape(xp.searchsorted(constant(grid, reduced, xp), xp.reshape(ordered, (-1,))), ordered.shape)
    edges = xp.broadcast_to(arange(len(grid), reduced, xp) + 1, (ordered.shape[0], len(grid)))
    above, _ = tally_from(cells, xp.astype(rank < count, xp.int64) - 1, 1, edges, xp)
    return {
        "distance": xp.max(xp.where(rank < count, apart, 0.0), axis=-1),
        "n_below": records.count[:, None] - above[:, 0, :],
    }


def after_the_one_before(records: Records, xp: Namespace, *, m0: np.ndarray, bins: np.ndarray, scaled: bool) -> Arrays:
    """Counts and sums of the maxima by the class of their predecessor. `scaled` edges are in standard scores."""
    centre, spread = mean_and_std(records, xp, ddof=1)
    values = records.with_nan(xp)
    scores = (values - centre[:, None]) / spread[:, None]
    sorted_by = scores if scaled else values
    classes = classify(preceding(sorted_by, xp), constant(m0, values, xp)[None, :], xp)
    classes = xp.where(xp.isnan(sorted_by), -1, classes)

    flat = xp.reshape(xp.where(classes >= 0, sorted_by, 0.0), (-1,))
    cells = xp.reshape(xp.searchsorted(constant(bins, values, xp), flat, side="right"), values.shape)
    edges = xp.broadcast_to(arange(len(bins) + 1, values, xp), (values.shape[0], len(bins) + 1))
    number, _ = tally_from(cells, classes, len(m0) - 1, edges, xp)

    def totals(of: Array) -> Array:
        return xp.stack([xp.sum(xp.where(classes == k, of, 0.0), axis=-1) for k in range(len(m0) - 1)], axis=-1)

    return {
        "n_pairs": number[..., 0],
        "counts": number[..., 1:-1] - number[..., 2:],
        "n_below": number[..., :1] - number[..., 2:],
        "total": totals(values),
        "total_scaled": totals(scores),
    }


def _cut(values: Array, lengths: np.ndarray, xp: Namespace) -> Array:
    """The values as (series, block, position), with NaN beyond a block's end."""
    rows, width = values.shape
    longest, reach = int(lengths.max()), int(lengths.sum())
    if reach > width or lengths.min() < longest:
        values = xp.concat([values, full((rows, max(1, reach - width)), xp.nan, values, xp)], axis=-1)
    if lengths.min() == longest:
        return xp.reshape(values[:, :reach], (rows, len(lengths), longest))
    within = np.arange(longest)
    places = np.where(within < lengths[:, None], (np.cumsum(lengths) - lengths)[:, None] + within, width)
    return xp.reshape(xp.take(values, indices(places.ravel(), values, xp), axis=1), (rows, *places.shape))


def _ordered(values: Array, records: Records, xp: Namespace) -> tuple[Array, Array, Array]:
    """The values that are present, ascending and followed by zeros; their ranks; and their number as a column."""
    present = values if records.present is None else xp.where(records.present, values, xp.inf)
    rank = xp.astype(arange(values.shape[-1], values, xp), values.dtype)[None, :]
    count = xp.astype(records.count, values.dtype)[:, None]
    return xp.where(rank < count, xp.sort(present, axis=-1, stable=False), 0.0), rank, count
