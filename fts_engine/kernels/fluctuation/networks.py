"""The detrended cross-correlation coefficients of all pairs of signals, as products of matrices of residuals."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, arange, indices, to_host
from fts_engine.kernels.fluctuation.residuals import Detrender, QuickDetrender
from fts_engine.kernels.records import Records, Status, close_gaps, integrated, normalised, screen
from fts_engine.kernels.segments import Segments

_GROUP_VALUES = 2**24  # bounds the copies that a pair of groups needs
_SLAB_VALUES = 2**16  # segments are detrended in slabs that stay in the cache,
_LEAST_SLAB = 2**10  # but with enough values a signal for an efficient product


def network_coefficients(
    records: Records,
    xp: Namespace,
    *,
    scales: Sequence[int],
    orders: Sequence[int],
    join: bool,
    integrate: int,
    summed_products: Callable[..., Callable[[Array, int], np.ndarray]] | None = None,
    **cuts: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """rho (signal, signal, s, order) and n_segments (signal, signal, s), on the host.

    Each pair uses the times at which both are present, so signals with the same gaps go through together.
    """
    size, values = records.values.shape[0], records.with_nan(xp)
    rho = np.full((size, size, len(scales), len(orders)), np.nan)
    n_segments = np.zeros((size, size, len(scales)), np.int64)
    for rows, columns in combinations_with_replacement(_groups(records), 2):
        chosen = xp.take(values, indices(rows if rows is columns else rows + columns, values, xp), axis=0)
        chosen = xp.where(xp.any(xp.isnan(chosen), axis=0), xp.nan, chosen)
        shared = screen(close_gaps(chosen, xp) if join else chosen, xp, resolution=records.resolution)
        shared = integrated(normalised(shared, xp)[0], integrate, xp)
        sums_over = (summed_products or _summed_products)(shared, scales, orders, xp)
        for place, starts in enumerate(_shared_starts(shared, scales, xp, **cuts)):
            if starts.shape[0]:
                found = _coefficients(sums_over(starts, scales[place]))[: len(rows), -len(columns) :]
                for down, along, part in ((rows, columns, found), (columns, rows, found.swapaxes(0, 1))):
                    pairs = np.array(down)[:, None], np.array(along), place
                    rho[pairs], n_segments[pairs] = part, starts.shape[0]
    return rho, n_segments


def _groups(records: Records) -> Iterator[list[int]]:
    """The sound signals, in lists that share their gaps."""
    present = None if records.present is None else np.packbits(to_host(records.present), axis=-1)
    alike: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(to_host(records.status) == Status.OK).tolist():
        alike.setdefault(b"" if present is None else present[row].tobytes(), []).append(row)
    most = max(1, _GROUP_VALUES // records.values.shape[-1])
    for rows in alike.values():
        yield from (rows[first : first + most] for first in range(0, len(rows), most))


def _shared_starts(records: Records, scales: Sequence[int], xp: Namespace, **cuts: Any) -> Iterator[Array]:
    """Scale by scale, the first positions of the segments of signals that share their gaps."""
    present = None if records.present is None else records.present[:1, :]
    segments = Segments(replace(records, values=records.values[:1, :], present=present), xp, **cuts)
    for scale in scales:
        starts, exists = segments.starts(scale)
        yield starts[exists]


def _summed_products(
    records: Records, scales: Sequence[int], orders: Sequence[int], xp: Namespace
) -> Callable[[Array, int], np.ndarray]:
    """A function of segments' starts and their scale: the residuals' summed products (signal, signal, order)."""
    kinds = [QuickDetrender, Detrender] if records.values.dtype == xp.float64 else [Detrender]
    return partial(_sums, [kind(records, scales, orders, xp) for kind in kinds], xp=xp)


def _sums(detrenders: Sequence[Detrender], starts: Array, scale: int, xp: Namespace) -> np.ndarray:
    """Each slab goes to the first detrender that has no doubt of it."""
    size, within = detrenders[0].series[0].shape[0], arange(scale, starts, xp)
    slab = max(1, max(_SLAB_VALUES // size, _LEAST_SLAB) // scale)
    sums: Array = 0.0
    for first in range(0, starts.shape[0], slab):
        index = xp.reshape(starts[first : min(first + slab, starts.shape[0]), None] + within, (-1,))
        for detrend in detrenders:
            cut = (xp.reshape(xp.take(each, index, axis=-1), (size, -1, scale)) for each in detrend.series)
            residuals = [(residual.values, residual.mean_square(xp)) for residual in detrend(*cut)]
            if not any(xp.any(xp.isinf(variance)) for _, variance in residuals):
                break
        sums = sums + xp.stack([_products(*residual, xp) for residual in residuals], axis=-1)
    return to_host(sums)


def _coefficients(sums: np.ndarray) -> np.ndarray:
    sizes = np.sqrt(np.einsum("iik->ik", sums))
    return np.clip(sums / (sizes * sizes[:, None]), -1.0, 1.0)


def _products(residuals: Array, variances: Array, xp: Namespace) -> Array:
    if xp.any(variances == 0):  # what rounding left in flat segments
        residuals = xp.where(variances[..., None] > 0, residuals, 0.0)
    rows = xp.reshape(residuals, (residuals.shape[0], -1))
    return rows @ rows.T
