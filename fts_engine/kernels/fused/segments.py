"""Lists the segments of a block: the compiled twin of screening and of `kernels.segments`."""

import math
from typing import NamedTuple

import numpy as np

from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.lanes.operations import WIDE, WIDTH, any_nan, larger, largest, read, smaller, smallest
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced


class Survey(NamedTuple):
    """The rows of a block. The unbroken runs of row r are runs[first_run[r] : first_run[r + 1]], as (first, stop)."""

    lowest: np.ndarray
    highest: np.ndarray
    n_values: np.ndarray
    runs: np.ndarray
    first_run: np.ndarray

    @property
    def peaks(self) -> np.ndarray:
        return np.maximum(-self.lowest, self.highest)


def survey(values: np.ndarray) -> Survey:
    rows = len(values)
    room = rows + values.size // 256
    while True:
        integers = (np.zeros(shape, np.int64) for shape in (rows, (room, 2), rows + 1))
        found = Survey(np.empty(rows), np.empty(rows), *integers)
        _survey(values, *found)
        if found.first_run[-1] <= room:
            return found
        room = found.first_run[-1]


@compiled
def _survey(
    values: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    count: np.ndarray,
    runs: np.ndarray,
    first_run: np.ndarray,
) -> None:
    found, width = 0, values.shape[1]
    for row in range(len(values)):
        low, high, first, at = np.inf, -np.inf, 0, 0
        while first < width:
            while at + 2 * WIDE <= width and not _has_gap(values, row, at):
                low, high = _with_extremes(values, row, at, low, high)
                at += 2 * WIDE
            while at < width and not math.isnan(values[row, at]):
                low, high = smaller(low, values[row, at]), larger(high, values[row, at])
                at += 1
            if at > first:
                if found < len(runs):
                    runs[found, 0], runs[found, 1] = first, at
                found += 1
                count[row] += at - first
            while at < width and math.isnan(values[row, at]):
                at += 1
            first = at
        lowest[row], highest[row], first_run[row + 1] = low, high, found


def _halves(values: Table, row: int, at: int) -> tuple[Lanes, Lanes]:
    return read(values[row], at, WIDE), read(values[row], at + WIDE, WIDE)


@traced
def _has_gap(values: Table, row: int, at: int) -> bool:
    """Opposite infinities look like one, and are then looked at one by one."""
    first, second = _halves(values, row, at)
    return any_nan(first + second)


@traced
def _with_extremes(values: Table, row: int, at: int, low: float, high: float) -> tuple[float, float]:
    halves = _halves(values, row, at)
    return smaller(low, smallest(smaller(*halves))), larger(high, largest(larger(*halves)))


@compiled
def list_segments(
    runs: np.ndarray,
    first_run: np.ndarray,
    rows: np.ndarray,
    stride: int,
    span: tuple[int, int],
    widths: np.ndarray,
    steps: np.ndarray,
    both_ends: bool,
    starts: np.ndarray,
    bounds: np.ndarray,
    copies: np.ndarray,
) -> int:
    """Fill `starts` with the segments that start within `span`, ascending, as if `rows` lay `stride` apart.

    `bounds` and `copies` are those of `moments.Groups`: a segment counts twice where both ends give the same ones.
    Each scale's list is followed by WIDTH places that repeat its last start. Returns how many segments there are.
    """
    filled = 0
    for k in range(len(widths)):
        width, step = widths[k], steps[k]
        for place in range(len(rows)):
            bounds[k, place], copies[k, place] = filled, 1
            first_own, stop_own = first_run[rows[place]], first_run[rows[place] + 1]
            for run in range(first_own, stop_own):
                first, last = runs[run, 0], runs[run, 1] - width
                if last < first or last < span[0] or first >= span[1]:
                    continue
                count, spare = divmod(last - first + step, step)
                if span[0] > first or span[1] <= last:
                    skipped = larger(0, span[0] - first + step - 1) // step
                    count = smaller(count, (span[1] - 1 - first) // step + 1) - skipped
                    first += skipped * step
                if both_ends and (step == 1 or (stop_own - first_own == 1 and spare == 0)):
                    copies[k, place] = 2
                ends = 2 if both_ends and copies[k, place] == 1 else 1
                filled += _fill(starts[filled:], place * stride + first, count, step, ends, spare)
        bounds[k, len(rows)] = filled
        for at in range(filled, filled + WIDTH):
            starts[at] = starts[filled - 1] if filled > bounds[k, 0] else 0
        filled += WIDTH
    return filled - WIDTH * len(widths)


@inlined
def _fill(starts: np.ndarray, first: int, count: int, step: int, ends: int, spare: int) -> int:
    """With two ends, each segment is followed by its neighbour from the other end, which shares its cache lines."""
    if ends == 1:
        for number in range(count):
            starts[np.uintp(number)] = first + number * step
    else:
        for number in range(count):
            starts[np.uintp(2 * number)] = first + number * step
            starts[np.uintp(2 * number + 1)] = first + number * step + spare
    return ends * count
