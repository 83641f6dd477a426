"""Sums over return intervals, by their length and by the length of the one before. All of them add up over series.

Each kernel takes (series, event) intervals with NaN where there is none, and the edges of the classes of the
preceding interval, or None for one class of all. With `scaled`, edges and elapsed times are in units of the mean.
"""

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, constant, count_true
from fts_engine.kernels.extremes.tallies import classify, preceding, tally_from

# An edge that is whole but for rounding, such as 0.3 · 10, counts as whole.
_ROUNDING = 1e-13
_LONGEST = 2.0**53


class _Intervals:
    """A block of intervals, without the padding that all its series share, sorted into classes."""

    def __init__(self, values: Array, r0: np.ndarray | None, scaled: bool, xp: Namespace) -> None:
        self._xp = xp
        filled = xp.nonzero(xp.any(~xp.isnan(values), axis=0))[0]
        values = values[:, : int(filled[-1]) + 1 if filled.shape[0] else 1]
        present = ~xp.isnan(values)
        known = xp.where(present, values, 1.0)
        if bool(xp.any((known < 1) | (known > _LONGEST) | (known != xp.floor(known)))):
            raise ValueError("intervals must be whole numbers from 1; for a record x, pass return_intervals(x, ...)")
        self.number = count_true(present, xp)
        total = xp.sum(xp.where(present, values, 0.0), axis=-1)
        self.mean = xp.where(self.number > 0, total / xp.astype(self.number, values.dtype), 1.0)
        self._values = xp.astype(known, xp.int64)
        self._n_classes = 1 if r0 is None else len(r0) - 1
        classes = xp.zeros_like(self._values)
        if r0 is not None:
            classes = classify(preceding(values, xp), self.rounded_up(r0, scaled), xp)
        self._classes = xp.where(present, classes, -1)
        self.summary = {"n_intervals": self.number, "mean_interval": xp.where(self.number > 0, self.mean, xp.nan)}

    def rounded_up(self, times: np.ndarray, scaled: bool) -> Array:
        return self._xp.ceil(self._in_samples(times * (1 - _ROUNDING), scaled))

    def rounded_down(self, times: np.ndarray, scaled: bool) -> Array:
        return self._xp.floor(self._in_samples(times * (1 + _ROUNDING), scaled))

    def at_least(self, lengths: Array) -> tuple[Array, Array]:
        """Number and sum of the intervals of at least these lengths, as floating-point (series, class, length)."""
        xp = self._xp
        number, total = tally_from(self._values, self._classes, self._n_classes, xp.astype(lengths, xp.int64), xp)
        return xp.astype(number, lengths.dtype), xp.astype(total, lengths.dtype)

    def _in_samples(self, times: np.ndarray, scaled: bool) -> Array:
        unit = self.mean if scaled else self._xp.ones_like(self.mean)
        return self._xp.clip(unit[:, None] * constant(times, unit, self._xp), max=_LONGEST)


def histogram(values: Array, xp: Namespace, *, bins: np.ndarray, r0: np.ndarray | None, scaled: bool) -> Arrays:
    """Counts in bins of r/R. A bin holds the whole numbers from ``r_min`` to ``r_max``, perhaps none."""
    intervals = _Intervals(values, r0, scaled, xp)
    edges = xp.clip(intervals.rounded_up(bins, True), min=1.0)
    number, _ = intervals.at_least(xp.concat([xp.ones_like(edges[:, :1]), edges], axis=-1))
    width = xp.diff(edges, axis=-1)
    usable = (width > 0) & (intervals.number > 0)[:, None]
    by_class = {
        "counts": number[..., 1:-1] - number[..., 2:],
        "exposure": number[..., :1] * (width / intervals.mean[:, None])[:, None, :],
        "n_pairs": number[..., 0],
    }
    return {
        **(by_class if r0 is not None else {name: sums[:, 0, ...] for name, sums in by_class.items()}),
        "r_min": xp.where(usable, edges[:, :-1], xp.nan),
        "r_max": xp.where(usable, edges[:, 1:] - 1, xp.nan),
        **intervals.summary,
    }


def remaining_waits(
    values: Array, xp: Namespace, *, elapsed: np.ndarray, r0: np.ndarray | None, scaled: bool
) -> Arrays:
    """How many intervals outlast each elapsed time, and the sum of what is left of them."""
    intervals = _Intervals(values, r0, scaled, xp)
    waited = intervals.rounded_down(elapsed, scaled)
    number, total = intervals.at_least(waited + 1)
    left = total - number * waited[:, None, :]
    return {"counts": number, "total": left, "total_scaled": left / intervals.mean[:, None, None], **intervals.summary}


def events_within(
    values: Array, xp: Namespace, *, within: np.ndarray, elapsed: np.ndarray, r0: np.ndarray | None, scaled: bool
) -> Arrays:
    """How many intervals outlast each elapsed time, and how many of those end `within` so many further samples."""
    intervals = _Intervals(values, r0, scaled, xp)
    ends = intervals.rounded_down(elapsed, scaled)[..., None] + constant([0, *within], values, xp)
    number, _ = intervals.at_least(xp.reshape(ends, (values.shape[0], -1)) + 1)
    number = xp.reshape(number, (*number.shape[:2], *ends.shape[1:]))
    return {"counts": number[..., 0], "hits": number[..., :1] - number[..., 1:], **intervals.summary}
