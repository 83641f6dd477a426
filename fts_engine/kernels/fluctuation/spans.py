"""Segments that reach beyond their scale, such as a wavelet of several blocks, read off running sums."""

from dataclasses import dataclass

from fts_engine.kernels.arrays import Array, Namespace, arange, full
from fts_engine.kernels.fluctuation.function import zero_if_flat
from fts_engine.kernels.records import Records
from fts_engine.kernels.running_sums import running_sums
from fts_engine.kernels.segments import Cuts, Segments, segment_step


@dataclass(frozen=True)
class Places:
    """Where the spans of one scale and width lie."""

    scale: int
    width: int
    starts: Array  # (series, span), or (1, span) if all series share them; an absent span starts at 0
    exists: Array | None  # None if all do


class Spans:
    """Spans lie as far apart as the segments of their scale, from both ends of each run, and never cross a gap.

    Building it waits for the device; its methods never do.
    """

    def __init__(self, records: Records, xp: Namespace, cuts: Cuts) -> None:
        self.sums = running_sums(records, xp)
        self._xp = xp
        self._records = records
        self._cuts = cuts
        self._segments = Segments(records, xp, cuts)
        if records.present is not None:
            self._seen = xp.cumulative_sum(xp.astype(records.present, xp.int64), axis=-1, include_initial=True)

    def places(self, scale: int, width: int) -> Places | None:
        """The spans of `width` values, or None if the block is too short for one."""
        xp, like = self._xp, self._records.values
        last = like.shape[-1] - width
        if last < 0:
            return None
        if self._records.present is None:
            step = segment_step(scale, self._cuts.overlap)
            starts = step * arange(last // step + 1, like, xp)[None, :]
            starts = xp.concat([starts, starts + last % step], axis=-1) if self._cuts.both_ends else starts
            return Places(scale, width, starts, None)

        starts, exists = self._segments.starts(scale)
        if self._cuts.both_ends:  # segments cut from a run's end reach backward
            half = starts.shape[-1] // 2
            starts = xp.concat([starts[:, :half], starts[:, half:] - (width - scale)], axis=-1)
        exists = exists & (starts >= 0) & (starts <= last)
        places = Places(scale, width, xp.where(exists, starts, 0), exists)
        return Places(scale, width, places.starts, exists & (self.across(self._seen, places) == width))

    def at(self, values: Array, places: Places, offset: int = 0) -> Array:
        """The entries of (series, time) `values` that lie `offset` after each span's start."""
        if places.exists is None:
            return self._xp.take(values, places.starts[0, :] + offset, axis=-1)
        rows = values.shape[-1] * arange(values.shape[0], values, self._xp)[:, None] + offset
        found = self._xp.take(self._xp.reshape(values, (-1,)), self._xp.reshape(places.starts + rows, (-1,)))
        return self._xp.reshape(found, places.starts.shape)

    def across(self, running: Array, places: Places) -> Array:
        """How much a running sum grows over each span."""
        return self.at(running, places, places.width) - self.at(running, places)

    def judged(self, variance: Array, power: Array, places: Places, gain: float = 1.0) -> Array:
        """The variances with 0 for flat spans and NaN for absent ones. The method amplifies rounding by `gain`."""
        xp = self._xp
        level = xp.sqrt(xp.abs(self.across(self.sums.squares, places)) / places.width) + self.sums.own_level
        variance = zero_if_flat(variance, gain * level, power, places.scale, self._records.resolution, xp)
        return variance if places.exists is None else xp.where(places.exists, variance, xp.nan)

    def nothing(self, count: int = 1) -> Array:
        """Variances for `count` places without a span."""
        return full((self._records.values.shape[0], count), self._xp.nan, self.sums.squares, self._xp)
