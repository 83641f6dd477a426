"""What the twins of all fluctuation methods share: from a block of raw values to F(q, s).

The block is taken in tiles that stay in the cache. For each tile and plan, three compiled steps follow one another:
list the segments, measure them, and tally the powers of what was measured. A method brings the second, as a `Plan`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fts_engine.kernels.arrays import Arrays
from fts_engine.kernels.fluctuation.function import flat_limits
from fts_engine.kernels.fused.lanes.operations import WIDTH
from fts_engine.kernels.fused.moments import OVERREAD, Groups, combined, tally
from fts_engine.kernels.fused.segments import Survey, list_segments, survey
from fts_engine.kernels.fused.workspace import scratch
from fts_engine.kernels.moments import SUMS, roots
from fts_engine.kernels.records import Status, integrated, normalised, screen, status_of
from fts_engine.kernels.segments import Cuts, segment_step

TILE = 2**17  # values of short series taken together
_MOST_SEGMENTS = 4.0  # of one plan, for each sample: overlap multiplies them, and with them the memory
_WORTH_THREADS = 2**18  # values
_SAFE_MAGNITUDES = (2.0**-150, 2.0**150)  # sums of powers neither overflow nor underflow


class Layout(NamedTuple):
    """How the series of one call are cut, and how finely their values were rounded."""

    scales: tuple[int, ...]
    cuts: Cuts
    resolution: float

    def density(self, number: int) -> float:
        """One scale's segments for each sample."""
        step = segment_step(self.scales[number], self.cuts.overlap)
        return (2 if self.cuts.both_ends and step > 1 else 1) / step

    def in_lots(self, numbers: Iterable[int]) -> Iterator[list[int]]:
        """The scales' numbers, as many together as one plan has room for."""
        lot: list[int] = []
        for number in numbers:
            if lot and sum(map(self.density, [*lot, number])) > _MOST_SEGMENTS:
                yield lot
                lot = []
            lot.append(number)
        yield lot


class Signals(NamedTuple):
    """Some series as (series, time), or the two sides of some pairs, and their largest magnitudes (side, series)."""

    values: tuple[np.ndarray, ...]
    peaks: np.ndarray


class Tile(NamedTuple):
    """What `Plan.prepare` made of some series, and the segments that `list_segments` found from `begin` on."""

    data: Any
    begin: int
    starts: np.ndarray
    bounds: np.ndarray


class Plan(ABC):
    """A way to measure the segments of some scales."""

    tile = TILE
    layers = 1  # numbers that each segment gets
    padding = 0  # what `prepare` adds to the length of a series

    def __init__(self, layout: Layout, numbers: Sequence[int]) -> None:
        self.both_ends = layout.cuts.both_ends
        self.numbers = np.array(numbers)  # places among all the scales
        self.scales = self.widths = np.array(layout.scales)[self.numbers]  # a segment may be wider than its scale
        self.steps = np.array([segment_step(scale, layout.cuts.overlap) for scale in self.scales])
        self.density = sum(map(layout.density, numbers))
        self.length = max(2**16, 64 * int(self.steps[-1]))  # samples taken at a time: enough to fill the lanes
        self.limits = np.array([flat_limits(scale, layout.resolution, 2.0**-52) for scale in self.scales])

    def prepare(self, signals: Signals) -> Any:
        """What is measured. All the plans of a call share it."""
        return signals

    @abstractmethod
    def fill(self, tile: Tile, out: np.ndarray) -> None:
        """Write the squared fluctuations of the tile's segments to `out` (layer, segment), with 0 for flat ones."""


@dataclass(frozen=True)
class Screened:
    """A block that is safe to compute on."""

    values: np.ndarray
    found: Survey
    n_values: np.ndarray  # as given, before any differences were taken
    status: np.ndarray
    unit: np.ndarray  # what each series was divided by

    def cube(self, tallies: np.ndarray, q: np.ndarray, unit_power: int = 1) -> Arrays:
        """What `block_fluctuation` gives, from tallies (series, s, order, field)."""
        means, n_segments, n_flat = roots(tallies, q, np)
        means *= (self.unit**unit_power)[:, None, None, None]
        no_segment = (self.status == Status.OK) & (n_segments[:, 0, 0] == 0)
        return {
            "F": np.moveaxis(means, -1, 1),
            "n_segments": n_segments,
            "n_flat": n_flat,
            "n_values": self.n_values,
            "status": np.where(no_segment, Status.TOO_SHORT, self.status),
        }


def screened(values: np.ndarray, integrate: int, min_length: int, resolution: float) -> Screened:
    found = survey(values := read_only(values))
    status = status_of(found.lowest, found.highest, found.n_values, min_length, np)
    peaks = found.peaks[status == Status.OK]
    if not integrate and np.all((peaks >= _SAFE_MAGNITUDES[0]) & (peaks <= _SAFE_MAGNITUDES[1])):
        return Screened(values, found, found.n_values, status, np.ones(len(values)))
    records, unit = normalised(screen(values, np, min_length=min_length, resolution=resolution), np)
    records = integrated(records, integrate, np)
    values = read_only(records.with_nan(np))
    return Screened(values, survey(values), found.n_values, records.status, unit)


def measured_cube(
    values: np.ndarray,
    plan: Callable[[Layout, Sequence[int], Any], Plan],
    variants: Sequence[Any],
    *,
    scales: Sequence[int],
    q: np.ndarray,
    cuts: Cuts,
    integrate: int,
    min_length: int,
    resolution: float,
    threads: int,
    unit_power: int = 1,
) -> Arrays:
    """The whole twin of a method that has one kind of plan, which is made for each of its orders or `variants`."""
    block, layout = screened(values, integrate, min_length, resolution), Layout(tuple(scales), cuts, resolution)
    signals, rows = Signals((block.values,), block.found.peaks[None]), np.flatnonzero(block.status == Status.OK)
    parts = [tally_listed(_plans(plan, layout, each), signals, block.found, rows, q, threads) for each in variants]
    return block.cube(np.concatenate(parts, axis=2), q, unit_power)


@lru_cache(maxsize=16)
def _plans(plan: Callable[[Layout, Sequence[int], Any], Plan], layout: Layout, variant: Any) -> list[Plan]:
    return [plan(layout, numbers, variant) for numbers in layout.in_lots(range(len(layout.scales)))]


def tally_listed(
    plans: Sequence[Plan], signals: Signals, found: Survey, rows: np.ndarray, q: np.ndarray, threads: int
) -> np.ndarray:
    """The tallies (series, s, layer, field). Those of the series that are not among `rows` are empty."""
    count, width = signals.values[0].shape
    tallies = np.zeros((count, sum(len(plan.numbers) for plan in plans), plans[0].layers, SUMS + len(q)))
    pieces = [(plan, begin) for plan in plans for begin in range(0, width, plan.length)]
    tiles, threads = in_tiles(rows, max(1, plans[0].tile // width)), useful_threads(threads, len(rows) * width)

    def tally_tile(some: np.ndarray) -> None:
        chosen = slice(some[0], some[-1] + 1) if some[-1] - some[0] < len(some) else some
        values = tuple(read_only(each[chosen]) for each in signals.values)
        data = plans[0].prepare(Signals(values, np.ascontiguousarray(signals.peaks[:, chosen])))
        parts = mapped(lambda piece: _tally_piece(piece, data, found, some, width, q), pieces, threads // len(tiles))
        for (plan, begin), part in zip(pieces, parts, strict=True):  # in one order, so that threads change no digit
            own = (some[:, None], plan.numbers)
            tallies[own] = combined(tallies[own], part, q) if begin else part

    list(mapped(tally_tile, tiles, threads))
    return tallies


def _tally_piece(
    piece: tuple[Plan, int], data: Any, found: Survey, rows: np.ndarray, width: int, q: np.ndarray
) -> np.ndarray:
    plan, begin = piece
    most = len(rows) * (int(min(width, plan.length) * plan.density) + 6 * len(plan.scales))
    most += WIDTH * len(plan.scales) + OVERREAD
    starts, variances = scratch.integers("starts", most), scratch.floats("variances", plan.layers * most)
    variances, groups = variances.reshape(-1, most), np.empty((2, len(plan.scales), len(rows) + 1), np.int64)
    where = (found.runs, found.first_run, rows, width + plan.padding, (begin, begin + plan.length))
    if list_segments(*where, plan.widths, plan.steps, plan.both_ends, starts, *groups):
        plan.fill(Tile(data, begin, starts, groups[0]), variances)
    return tally(variances, Groups(*groups), q)


def in_tiles(rows: np.ndarray, together: int) -> list[np.ndarray]:
    return [rows[first : first + together] for first in range(0, len(rows), together)]


def useful_threads(threads: int, values: int) -> int:
    return threads if values >= _WORTH_THREADS else 1


def mapped(function: Callable[[Any], Any], items: Sequence[Any], threads: int) -> Iterator[Any]:
    if min(threads, len(items)) <= 1:
        yield from map(function, items)
    else:
        with ThreadPoolExecutor(threads, initializer=lambda: np.seterr(all="ignore")) as pool:
            yield from pool.map(function, items)


def read_only(values: np.ndarray) -> np.ndarray:
    """Numba would compile once more for writable arrays."""
    values = np.ascontiguousarray(values).view()
    values.flags.writeable = False
    return values
