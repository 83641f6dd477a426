"""Histograms whose edges differ from series to series. The array API has no `bincount`, so they sort instead."""

from fts_engine.kernels.arrays import Array, Namespace, arange, full


def classify(values: Array, edges: Array, xp: Namespace) -> Array:
    """The k for which edges[k] ≤ value < edges[k + 1], or −1. Values are (series, n), and edges (series, edge)."""
    passed = xp.zeros_like(values, dtype=xp.int64)
    for k in range(edges.shape[-1]):
        passed = passed + xp.astype(values >= edges[:, k : k + 1], xp.int64)
    return xp.where(passed < edges.shape[-1], passed - 1, -1)


def preceding(values: Array, xp: Namespace) -> Array:
    """Each value's predecessor; NaN for the first."""
    return xp.concat([full((values.shape[0], 1), xp.nan, values, xp), values[:, :-1]], axis=-1)


def tally_from(values: Array, classes: Array, n_classes: int, edges: Array, xp: Namespace) -> tuple[Array, Array]:
    """The number and the sum of each class's values that are at least each edge, as (series, class, edge).

    `values` (series, n) are integers from 0, and those of class −1 are left out. `edges` are (series, edge) integers.
    """
    rows = values.shape[0]
    span = int(xp.max(values)) + 1
    # One sorted list holds every class of every series, each in a stretch of `span` numbers of its own.
    lists = arange(rows, values, xp)[:, None] * n_classes
    keys = xp.sort(xp.reshape(xp.where(classes >= 0, (lists + classes) * span + values, -1), (-1,)), stable=False)
    running = xp.cumulative_sum(keys % span, include_initial=True)
    limits = xp.concat([xp.clip(edges, min=0, max=span), xp.full_like(lists, span)], axis=-1)
    wanted = ((lists + arange(n_classes, values, xp)) * span)[:, :, None] + limits[:, None, :]
    places = xp.searchsorted(keys, xp.reshape(wanted, (-1,)))
    number, total = (xp.reshape(below, wanted.shape) for below in (places, xp.take(running, places)))
    return number[..., -1:] - number[..., :-1], total[..., -1:] - total[..., :-1]
