"""Cuts a block of series into segments, none of which spans a gap. Shapes never depend on the data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, arange, count_true, full
from fts_engine.kernels.records import Records

Overlap: TypeAlias = float | Literal["max"]

# Overlapping segments are copied out in slabs of this many values a series, or one series' length if that is more.
_SLAB = 2**14


def segment_step(scale: int, overlap: Overlap) -> int:
    """How far neighbouring segments lie apart."""
    return 1 if overlap == "max" else max(1, int(scale * (1.0 - overlap) + 1e-9))


@dataclass(frozen=True)
class Cuts:
    """How each unbroken run is cut into segments."""

    both_ends: bool = True
    overlap: Overlap = 0.0


def unbroken_runs(present: Array, xp: Namespace) -> tuple[Array, Array]:
    """Start and length of each run of present values, as (series, most runs); unused places have length 0."""
    rows, width = present.shape
    edge = xp.zeros_like(present[:, :1])
    opens = present & ~xp.concat([edge, present[:, :-1]], axis=-1)
    closes = present & ~xp.concat([present[:, 1:], edge], axis=-1)
    runs = count_true(opens, xp)
    most = int(xp.max(runs))
    if most == 0:
        return xp.zeros_like(runs)[:, None], xp.zeros_like(runs)[:, None]
    rank = arange(most, present, xp)[None, :]
    used = rank < runs[:, None]
    place = xp.reshape(xp.where(used, (xp.cumulative_sum(runs) - runs)[:, None] + rank, 0), (-1,))
    first, last = (
        xp.reshape(xp.take(xp.nonzero(xp.reshape(mark, (-1,)))[0], place) % width, (rows, most))
        for mark in (opens, closes)
    )
    return xp.where(used, first, 0), xp.where(used, last - first + 1, 0)


def cut_windows(values: Array, starts: Array, length: int, xp: Namespace) -> Array:
    """Copies (..., *starts, length) of `length` values from each of `starts` on, along the last axis."""
    if xp is np:  # copies whole windows, three times as fast
        return np.lib.stride_tricks.sliding_window_view(values, length, axis=-1)[..., starts, :]
    index = xp.reshape(starts[..., None] + arange(length, values, xp), (-1,))
    return xp.reshape(xp.take(values, index, axis=-1), (*values.shape[:-1], *starts.shape, length))


class Segments:
    """Where the segments of a block lie. Building it waits for the device; its methods never do."""

    def __init__(self, records: Records, xp: Namespace, cuts: Cuts) -> None:
        self._xp = xp
        self._like = records.values
        self._rows, self._width = records.values.shape
        self._cuts = cuts
        self._runs = None if records.present is None else unbroken_runs(records.present, xp)

    def map(self, function: Callable[..., Array], scale: int, *series: Array) -> Array:
        """Apply `function` to the segments of one or more (series, time) arrays.

        It gets a (series, segment, scale) array for each, and returns (series, ..., segment). So does this method,
        with NaN where a series has fewer segments than there are places.
        """
        xp = self._xp
        step = segment_step(scale, self._cuts.overlap)
        if scale > self._width:
            nothing = full((self._rows, 1, scale), 0.0, self._like, xp)
            return xp.full_like(function(*[nothing] * len(series)), xp.nan)
        if self._runs is None and step == scale:
            return self._map_views(function, scale, series)

        starts, exists = self.starts(scale)
        starts = starts + self._width * arange(self._rows, self._like, xp)[:, None]
        flat = [xp.reshape(values, (-1,)) for values in series]
        places, slab = starts.shape[-1], max(1, max(_SLAB, self._width) // scale)
        parts = []
        for first in range(0, places, slab):
            some = starts[:, first : min(first + slab, places)]
            parts.append(function(*[cut_windows(values, some, scale, xp) for values in flat]))
        result = xp.concat(parts, axis=-1)
        return xp.where(xp.reshape(exists, (self._rows,) + (1,) * (result.ndim - 2) + (places,)), result, xp.nan)

    def starts(self, scale: int) -> tuple[Array, Array]:
        """Each segment's first position and whether it exists, as (series, segment). An absent one starts at 0."""
        xp = self._xp
        step = segment_step(scale, self._cuts.overlap)
        places = max(1, (self._width - scale) // step + 1)
        row = arange(self._rows, self._like, xp)[:, None]
        start, length = self._runs or (0 * row, 0 * row + self._width)

        # Segments are numbered through a series' runs. Offsetting each row makes one sorted list to search.
        held = xp.where(length >= scale, (length - scale) // step + 1, 0)
        through = xp.cumulative_sum(held, axis=-1)
        number = arange(places, self._like, xp)[None, :]
        exists = number < through[:, -1:]
        wanted = xp.reshape(number + row * places, (-1,))
        run = xp.searchsorted(xp.reshape(through + row * places, (-1,)), wanted, side="right")
        run = xp.clip(run, max=held.shape[0] * held.shape[1] - 1)

        def of_run(values: Array) -> Array:
            return xp.reshape(xp.take(xp.reshape(values, (-1,)), run), (self._rows, places))

        forward = of_run(start - (through - held) * step) + number * step
        if not self._cuts.both_ends:
            return xp.where(exists, forward, 0), exists
        both = xp.concat([forward, forward + of_run((length - scale) % step)], axis=-1)
        exists = xp.concat([exists, exists], axis=-1)
        return xp.where(exists, both, 0), exists

    def _map_views(self, function: Callable[..., Array], scale: int, series: tuple[Array, ...]) -> Array:
        xp = self._xp
        count, spare = divmod(self._width, scale)

        def from_position(first: int) -> Array:
            span = slice(first, first + count * scale)
            return function(*[xp.reshape(values[:, span], (self._rows, count, scale)) for values in series])

        forward = from_position(0)
        if not self._cuts.both_ends:
            return forward
        return xp.concat([forward, from_position(spare) if spare else forward], axis=-1)
