"""Lists the segments of a block: the compiled twin of screening and of `kernels.segments`."""

import math
from typing import NamedTuple

import numpy as np

from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.lanes import WIDTH, any_less, larger, largest, load, smaller, smallest, splat, where_less


class Survey(NamedTuple):
    """The rows of a block. The unbroken runs of row r are runs[first_run[r] : first_run[r + 1]], as (first, stop)."""

    lowest: np.ndarray
    highest: np.ndarray
    n_values: np.ndarray
    runs: np.ndarray
    first_run: np.ndarray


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
    found = 0
    for row in range(len(values)):
        series = values[row]
        low, high, position = np.inf, -np.inf, 0
        while position < len(series):
            if math.isnan(series[position]):
                position += 1
                continue
            stop, low, high = _follow_run(series, position, low, high)
            if found < len(runs):
                runs[found, 0], runs[found, 1] = position, stop
            found += 1
            count[row] += stop - position
            position = stop
        lowest[row], highest[row], first_run[row + 1] = low, high, found


@inlined
def _follow_run(series: np.ndarray, position: int, low: float, high: float) -> tuple[int, float, float]:
    lows, highs = splat(low), splat(high)
    while position + 2 * WIDTH <= len(series):
        first, second = load(series, position), load(series, position + WIDTH)
        if any_less(where_less(first + second, np.inf, 1.0, 0.0), 1.0):  # a NaN, or something to look at closely
            break
        lows, highs = smaller(lows, smaller(first, second)), larger(highs, larger(first, second))
        position += 2 * WIDTH
    low, high = smallest(lows), largest(highs)
    while position < len(series) and not math.isnan(series[position]):
        low, high = min(low, series[position]), max(high, series[position])
        position += 1
    return position, low, high


@compiled
def list_segments(
    runs: np.ndarray,
    first_run: np.ndarray,
    wanted: np.ndarray,
    width: int,
    span: tuple[int, int],
    scales: np.ndarray,
    steps: np.ndarray,
    both_ends: bool,
    starts: np.ndarray,
    bounds: np.ndarray,
    copies: np.ndarray,
) -> int:
    """Fill `starts` with the flat positions of the segments that start within `span` of each wanted row, ascending.

    Those of scale k and row r are starts[bounds[k, r] : bounds[k, r + 1]], and each stands for copies[k, r] segments:
    two, where both ends give the same ones. Each scale's list is followed by WIDTH places that repeat its last start.
    Returns how many segments there are.
    """
    rows = len(first_run) - 1
    filled = 0
    for k in range(len(scales)):
        scale, step = scales[k], steps[k]
        for row in range(rows):
            bounds[k, row], copies[k, row] = filled, 1
            if not wanted[row]:
                continue
            single = first_run[row + 1] - first_run[row] == 1
            for run in range(first_run[row], first_run[row + 1]):
                first, last = runs[run, 0], runs[run, 1] - scale
                if last < first or last < span[0] or first >= span[1]:
                    continue
                count, spare = divmod(last - first + step, step)
                if span[0] > first or span[1] <= last:
                    skipped = max(0, span[0] - first + step - 1) // step
                    count = min(count, (span[1] - 1 - first) // step + 1) - skipped
                    first += skipped * step
                if both_ends and (step == 1 or (single and spare == 0)):
                    copies[k, row] = 2
                ends = 2 if both_ends and copies[k, row] == 1 else 1
                _fill(starts, filled, row * width + first, count, step, ends, spare)
                filled += ends * count
        bounds[k, rows] = filled
        starts[filled : filled + WIDTH] = starts[filled - 1] if filled else 0
        filled += WIDTH
    return filled - WIDTH * len(scales)


@inlined
def _fill(starts: np.ndarray, at: int, first: int, count: int, step: int, ends: int, spare: int) -> None:
    """With two ends, each segment is followed by its neighbour from the other end, which shares its cache lines."""
    for number in range(count):
        place = np.uintp(at + ends * number)
        starts[place + np.uintp(ends - 1)] = first + number * step + spare
        starts[place] = first + number * step
