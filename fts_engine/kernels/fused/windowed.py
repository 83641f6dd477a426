"""DFA variances from running sums, at a cost for each segment that does not grow with the scale.

Running sums over a whole series lose too many digits, so they start afresh at evenly spaced pivots, and go outwards
both ways. A segment uses the pivot nearest to its centre, and its moments are the difference of two records. One such
window serves many scales. Each segment's rounding error is estimated, and one that is too large marks it UNSURE.

In a window, y is the running sum of the values less their mean there, and u the distance from the pivot. A record
holds Σy² and then Σy·u^k for each degree k, from the pivot to its own place. Records are kept in parts of four
fields, as (part, place, window, field), and `powers` holds their u^k as (part, distance, side, field).
"""

import numpy as np

from fts_engine.kernels.fused.columns import columns_1, differences_4, item, repeated, with_item
from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.lanes import (
    ROUNDER,
    WIDTH,
    Lanes,
    any_nan,
    from_integers,
    larger,
    load,
    load_4,
    numbered,
    smaller,
    splat,
    store,
    to_integers,
    total,
    where_less,
)
from fts_engine.kernels.fused.projection import UNSURE, Sums, eight, in_basis, shifted, store_orders, unexplained_by

Walk = tuple[Lanes, Lanes]  # y in every lane, and the record
TOLERANCE = 2e-10  # for the standard deviation of a variance's relative error. F's is half of it
# Of a scale's `doubts`: the flat limit for data of magnitude 1, and then the weight of each term in the squared error.
FLAT, _OF_SQUARES, _OF_COEFFICIENTS = range(3)
_BATCH = 256  # segments that are located before they are fitted: one long chain of steps would stall the processor


@compiled
def windowed_variances(
    values: np.ndarray,
    peaks: np.ndarray,
    starts: np.ndarray,
    bounds: np.ndarray,
    spacing: int,
    powers: np.ndarray,
    records: np.ndarray,
    to_basis: np.ndarray,
    scales: np.ndarray,
    doubts: np.ndarray,
    slots: np.ndarray,
    degrees: tuple[int, ...],
    out: np.ndarray,
) -> None:
    """Fill `out` for the segments of `list_segments`. `records` has room for a few windows."""
    _, places, room, _ = records.shape
    spare = np.empty((2, places - 1))
    offsets, distances = np.empty(_BATCH + WIDTH, np.int64), np.empty(_BATCH + WIDTH)
    for row in range(len(values)):
        origin, cursors, ends = row * values.shape[1], bounds[:, row].copy(), bounds[:, row + 1].copy()
        while True:
            first, stop = _windows_wanted(starts, cursors, ends, origin, scales, spacing)
            stop = min(stop, first + room)
            if first >= stop:
                break
            for window in range(first, stop, 2):
                begin = window * spacing + spacing // 2 - places // 2
                _fill_two_windows(
                    values[row], (begin, begin + spacing), powers, degrees, spare, records, window - first
                )

            for k in range(len(scales)):
                scale, floor = scales[k], doubts[k, FLAT] * peaks[row] ** 2
                lowest = origin + first * spacing - scale // 2  # from here on, centres lie in these windows
                end = _first_from(starts, cursors[k], ends[k], lowest + (stop - first) * spacing)
                for at in range(cursors[k], end, _BATCH):
                    count = min(_BATCH, end - at)
                    _locate(starts[at : at + count], lowest, scale, spacing, records.shape, offsets, distances)
                    for done in range(0, count, WIDTH):  # the last lanes are written again, or are padding
                        moments, squares, reached = _between(records, eight(offsets, done), scale, degrees)
                        coefficients = in_basis(shifted(moments, load(distances, done)), to_basis[k])
                        unexplained = unexplained_by(coefficients, squares)
                        margin, error = (
                            larger(unexplained - floor, 0.0),
                            squared_error(coefficients, reached, doubts[k]),
                        )
                        unexplained = where_less(error, margin * margin, unexplained, UNSURE)
                        store_orders(out, at + done, slots, coefficients, unexplained, scale)
                cursors[k] = end


@inlined
def _windows_wanted(
    starts: np.ndarray, cursors: np.ndarray, ends: np.ndarray, origin: int, scales: np.ndarray, spacing: int
) -> tuple[int, int]:
    """The range of the windows that hold the centres of the segments still to do."""
    lowest, highest = 2**62, 0
    for k in range(len(scales)):
        if cursors[k] < ends[k]:
            lowest = min(lowest, starts[cursors[k]] + scales[k] // 2 - origin)
            highest = max(highest, starts[ends[k] - 1] + scales[k] // 2 - origin)
    return lowest // spacing, highest // spacing + 1


@inlined
def _first_from(starts: np.ndarray, at: int, end: int, position: int) -> int:
    """The first of starts[at:end] that is at least `position`."""
    if at == end or starts[end - 1] < position:
        return end
    while starts[np.uintp(min(at + WIDTH, end - 1))] < position:
        at += WIDTH
    while starts[np.uintp(at)] < position:
        at += 1
    return at


@inlined
def _locate(
    starts: np.ndarray,
    lowest: int,
    scale: int,
    spacing: int,
    shape: tuple[int, ...],
    offsets: np.ndarray,
    distances: np.ndarray,
) -> None:
    """For each segment, where the record of its start lies, and how far the pivot lies from its centre."""
    _, places, room, _ = shape
    last = starts[-1] - lowest
    for at in range(0, len(starts), WIDTH):
        start = smaller(from_integers(load(starts, at)) - lowest, last)  # lanes past the end repeat it
        window = (start * (1.0 / spacing) + (0.5 / spacing - 0.5) + ROUNDER) - ROUNDER
        within = start - window * spacing
        place = within + (places // 2 - spacing // 2 - scale // 2)
        store(offsets, at, to_integers((place * room + window) * 4))
        store(distances, at, (spacing // 2 + scale // 2 + 0.5 * (1 - scale)) - within)


@inlined
def _stretch(series: np.ndarray, begin: int, levelled: bool, spare: np.ndarray) -> tuple[np.ndarray, float]:
    """A window's values and their mean (0 if not `levelled`). `spare` holds them if the mean must fill gaps."""
    size = len(spare)
    if 0 <= begin <= len(series) - size:
        sums = splat(0.0)
        for at in range(begin, begin + size, 2 * WIDTH):
            sums += load(series, at) + load(series, at + WIDTH)
        if not any_nan(sums):
            return series[begin : begin + size], total(sums) / size if levelled else 0.0
    for at in range(0, size, WIDTH):
        store(spare, at, splat(np.nan))
    for at in range(max(0, -begin), min(size, len(series) - begin)):
        spare[np.uintp(at)] = series[np.uintp(begin + at)]
    sums = count = splat(0.0)
    for at in range(0, size, WIDTH):
        sums += where_less(load(spare, at), np.inf, load(spare, at), 0.0)
        count += where_less(load(spare, at), np.inf, 1.0, 0.0)
    level = total(sums) / total(count) if levelled else 0.0
    for at in range(0, size, WIDTH):
        store(spare, at, where_less(load(spare, at), np.inf, load(spare, at), level))
    return spare, level


@inlined
def _fill_two_windows(
    series: np.ndarray,
    begins: tuple[int, int],
    powers: np.ndarray,
    degrees: tuple[int, ...],
    spare: np.ndarray,
    records: np.ndarray,
    window: int,
) -> None:
    """Here the lanes are four fields. Four walks take turns, as each addition must wait for the one before."""
    one, level_1 = _stretch(series, begins[0], len(degrees) > 1, spare[0])
    two, level_2 = _stretch(series, begins[1], len(degrees) > 1, spare[1])
    pivot, stride = powers.shape[1], 4 * records.shape[2]
    for part in range(len(records)):
        factors, table = powers[part], records[part]
        nothing = 0.0 * load_4(factors, 0)
        is_squares = where_less(numbered(nothing), 1 - part, 1.0, 0.0)
        right_1 = right_2 = left_1 = left_2 = (nothing, nothing)
        right = left = pivot * stride + 4 * window
        store(table, right, nothing)
        store(table, right + 4, nothing)
        for reach in range(pivot):
            ahead, behind = np.uintp(pivot + reach), np.uintp(pivot - reach - 1)
            forward, backward = load_4(factors, 8 * reach), load_4(factors, 8 * reach + 4)
            right_1 = _step_right(right_1, one[ahead] - (nothing + level_1), forward, is_squares)
            right_2 = _step_right(right_2, two[ahead] - (nothing + level_2), forward, is_squares)
            left_1 = _step_left(left_1, one[behind] - (nothing + level_1), backward, is_squares)
            left_2 = _step_left(left_2, two[behind] - (nothing + level_2), backward, is_squares)
            right, left = right + stride, left - stride
            store(table, right, right_1[1])
            store(table, right + 4, right_2[1])
            store(table, left, left_1[1])
            store(table, left + 4, left_2[1])


@inlined
def _step_right(walk: Walk, step: Lanes, powers: Lanes, is_squares: Lanes) -> Walk:
    y = walk[0] + step
    return y, walk[1] + y * (powers + is_squares * y)


@inlined
def _step_left(walk: Walk, step: Lanes, powers: Lanes, is_squares: Lanes) -> Walk:
    y = walk[0]
    return y - step, walk[1] - y * (powers + is_squares * y)


@inlined
def _between(
    records: np.ndarray, offsets: tuple[int, ...], scale: int, degrees: tuple[int, ...]
) -> tuple[Sums, Lanes, Lanes]:
    """The segments' moments about the pivot, their Σy², and a bound on Σy² from the pivot to their further end."""
    length, part = 4 * scale * records.shape[2], records[0].size
    columns = differences_4(records, offsets, length, 0)
    squares, moments = columns[0], repeated(columns[0], degrees)
    for k in range(len(degrees)):
        if k % 4 == 3:
            columns = differences_4(records, offsets, (k + 1) // 4 * part + length, (k + 1) // 4 * part)
        moments = with_item(moments, k, item(columns, (k + 1) % 4))
    before = columns_1(records, offsets, 0)[0]
    return moments, squares, larger(before + squares, 0.0 - before)


@inlined
def squared_error(coefficients: Sums, reached: Lanes, doubts: np.ndarray) -> Lanes:
    """Of the unexplained squares, in units of the tolerance. `reached` bounds Σy² from the pivot to the segment."""
    error = doubts[_OF_SQUARES] * reached
    for k in range(len(coefficients)):
        error += doubts[_OF_COEFFICIENTS + k] * (item(coefficients, k) * item(coefficients, k))
    return error * reached
