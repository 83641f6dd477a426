"""Plain DFA of eight complete series at a time, by the running sums of `windowed`.

Series of one length have their segments in the same places. With a series in each lane nothing is listed or gathered,
and the variances are summed as they arise. Only that sum needs its digits, so it is judged as a whole.
"""

import numpy as np

from fts_engine.kernels.fused.columns import columns_1, columns_4, item, repeated, with_item
from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.lanes import WIDTH, Lanes, lane, larger, load, smaller, splat, sqrt, store, where_less
from fts_engine.kernels.fused.projection import Sums, eight, in_basis, shifted, unexplained_by
from fts_engine.kernels.fused.windowed import FLAT, TOLERANCE, squared_error
from fts_engine.kernels.moments import LIVE, SEGMENTS, SUMS

# What is gathered for each scale, of the segments' unexplained squares. The error is in units of the tolerance.
_TOTAL, _OF_ROOTS, _LEAST, _SQUARED_ERROR = range(0, 4 * WIDTH, WIDTH)


@compiled
def tally_abreast(
    values: np.ndarray,
    peaks: np.ndarray,
    rows: np.ndarray,
    spacing: int,
    records: np.ndarray,
    to_basis: np.ndarray,
    scales: np.ndarray,
    doubts: np.ndarray,
    degrees: tuple[int, ...],
    ends: int,
    rooted: bool,
    numbers: np.ndarray,
    state: np.ndarray,
    wanted: np.ndarray,
) -> None:
    """For those of `rows` whose sums are sure, fill the tallies state[row, numbers] and clear wanted[row]."""
    width, reach = values.shape[1], len(records) // 2
    gathered, cursors = np.empty((len(scales), 4 * WIDTH)), np.empty((len(scales), ends), np.int64)
    origins, own_peaks = np.empty(WIDTH, np.int64), np.empty(WIDTH)
    columns = np.empty((2 * reach, WIDTH))
    for first in range(0, len(rows), WIDTH):
        for each in range(WIDTH):
            row = rows[min(first + each, len(rows) - 1)]
            origins[each], own_peaks[each] = row * width, peaks[row]
        for k in range(len(scales)):
            gathered[k], gathered[k, _LEAST : _LEAST + WIDTH] = 0.0, np.inf
            cursors[k, -1], cursors[k, 0] = width % scales[k], 0

        for beyond in range(spacing, width + spacing, spacing):
            pivot = min(beyond - spacing // 2, width)
            begin, stop = max(pivot - reach, 0), min(pivot + reach, width)
            level = _transpose(values, eight(origins, 0), begin, stop, columns)
            reached = _fill(columns[: stop - begin], level, pivot - begin, degrees, records)
            for k in range(len(scales)):
                last = min(beyond - 1 - scales[k] // 2, width - scales[k])
                window = (records, begin, pivot, reached)
                _add_segments(window, cursors[k], last, scales[k], to_basis[k], doubts[k], degrees, rooted, gathered[k])

        sure = splat(1.0)
        for k in range(len(scales)):
            if scales[k] <= width:
                sure *= _is_sure(gathered[k], ends * (width // scales[k]), doubts[k], load(own_peaks, 0), rooted)
        for each in range(min(WIDTH, len(rows) - first)):
            if lane(sure, each):
                row = np.uintp(rows[first + each])
                wanted[row] = False
                for k in range(len(scales)):
                    tally, total = state[row, np.uintp(numbers[k]), 0], gathered[k, rooted * _OF_ROOTS + each]
                    tally[SEGMENTS] = tally[LIVE] = ends * (width // scales[k])
                    tally[SUMS] = total / (np.sqrt(scales[k]) if rooted else scales[k])


@inlined
def _transpose(values: np.ndarray, origins: tuple[int, ...], begin: int, stop: int, columns: np.ndarray) -> Lanes:
    """Copy a window of the eight series to `columns` (place, series), and return its means."""
    total, whole = splat(0.0), stop - (stop - begin) % 4
    for at in range(begin, whole, 4):
        four = columns_4(values, origins, at)
        for k in range(4):
            store(columns, (at - begin + k) * WIDTH, item(four, k))
        total += (four[0] + four[1]) + (four[2] + four[3])
    for at in range(whole, stop):
        store(columns, (at - begin) * WIDTH, columns_1(values, origins, at)[0])
        total += load(columns, (at - begin) * WIDTH)
    return total * (1.0 / (stop - begin))


@inlined
def _fill(columns: np.ndarray, level: Lanes, pivot: int, degrees: tuple[int, ...], records: np.ndarray) -> Lanes:
    """Fill `records` (place, field, series) outwards from the pivot. Returns the larger side's Σy²."""
    y = right = splat(0.0)
    moments = repeated(y, degrees)
    _store_record(records, pivot, right, moments)
    for place in range(pivot, len(columns)):
        y += load(columns, place * WIDTH) - level
        right, moments = right + y * y, _with_point(moments, y, place - pivot)
        _store_record(records, place + 1, right, moments)

    minus_y = left = splat(0.0)  # to the left of the pivot the sums count downwards
    moments = repeated(minus_y, degrees)
    for place in range(pivot - 1, -1, -1):
        left, moments = left - minus_y * minus_y, _with_point(moments, minus_y, place - pivot)
        _store_record(records, place, left, moments)
        minus_y += load(columns, place * WIDTH) - level
    return larger(right, 0.0 - left)


@inlined
def _with_point(moments: Sums, y: Lanes, distance: int) -> Sums:
    power = 1.0
    for k in range(len(moments)):
        moments = with_item(moments, k, item(moments, k) + y * power)
        power *= distance
    return moments


@inlined
def _store_record(records: np.ndarray, place: int, squares: Lanes, moments: Sums) -> None:
    at = place * (len(moments) + 1) * WIDTH
    store(records, at, squares)
    for k in range(len(moments)):
        store(records, at + (k + 1) * WIDTH, item(moments, k))


@inlined
def _add_segments(
    window: tuple[np.ndarray, int, int, Lanes],
    cursors: np.ndarray,
    last: int,
    scale: int,
    to_basis: np.ndarray,
    doubts: np.ndarray,
    degrees: tuple[int, ...],
    rooted: bool,
    gathered: np.ndarray,
) -> None:
    """Gather the segments that start from each end's cursor up to `last`, and move the cursors on."""
    records, begin, pivot, reached = window
    size = (len(degrees) + 1) * WIDTH
    total, least, error = load(gathered, _TOTAL), load(gathered, _LEAST), splat(0.0)
    for end in range(len(cursors)):
        start = cursors[end]
        while start <= last:
            before, after = (start - begin) * size, (start - begin + scale) * size
            squares = load(records, after) - load(records, before)
            moments = repeated(squares, degrees)
            for k in range(len(degrees)):
                field = (k + 1) * WIDTH
                moments = with_item(moments, k, load(records, after + field) - load(records, before + field))
            coefficients = in_basis(shifted(moments, pivot - start - 0.5 * (scale - 1)), to_basis)
            unexplained = unexplained_by(coefficients, squares)
            total, least = total + unexplained, smaller(least, unexplained)
            if rooted:
                store(gathered, _OF_ROOTS, load(gathered, _OF_ROOTS) + sqrt(unexplained))
            error += squared_error(coefficients, reached, doubts)
            start += scale
        cursors[end] = start
    store(gathered, _TOTAL, total)
    store(gathered, _LEAST, least)
    store(gathered, _SQUARED_ERROR, load(gathered, _SQUARED_ERROR) + error)


@inlined
def _is_sure(gathered: np.ndarray, count: int, doubts: np.ndarray, peaks: Lanes, rooted: bool) -> Lanes:
    """1 where the mean error is small beside the mean variance and no segment can be flat, and otherwise 0."""
    total, roots = load(gathered, _TOTAL), load(gathered, _OF_ROOTS)
    least, error = load(gathered, _LEAST), load(gathered, _SQUARED_ERROR)
    sure = where_less(error * count, total * total, 1.0, 0.0)
    if rooted:  # the root of the least variance has the largest error
        sure = where_less(error, least * roots * roots, sure, 0.0)
    return where_less(doubts[FLAT] * peaks * peaks + 30 * TOLERANCE * sqrt(error), least, sure, 0.0)
