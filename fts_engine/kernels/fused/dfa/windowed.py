"""DFA variances from running sums, at a cost for each segment that does not grow with the scale.

Running sums over a whole series lose too many digits, so they start afresh at evenly spaced pivots, and go outwards
both ways. A segment uses the pivot nearest to its centre, and its moments are the difference of two records. One such
window serves many scales. Each segment's rounding error is estimated, and one that is too large marks it UNSURE.

In a window, y is the running sum of the values less their mean there, and u the distance from the pivot. A record
holds Σy² and then Σy·u^k for each degree k, from the pivot to its own place. Records are kept in parts of four
fields, as (part, place, window, field), and `powers` holds their u^k as (part, distance, side, field).
"""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.dfa.projection import Sums, fitted, in_basis, shifted, store_orders, vouched_for
from fts_engine.kernels.fused.lanes.columns import Places, column, eight, rows_of_four, transposed
from fts_engine.kernels.fused.lanes.operations import (
    WIDTH,
    any_nan,
    from_integers,
    is_nan,
    larger,
    load,
    nearest,
    numbered,
    read,
    smaller,
    splat,
    store,
    to_integers,
    total,
    where,
)
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced

Walks = Sequence[tuple[Lanes, Lanes]]  # y in every lane, and the record: right in two windows, and left in both
BATCH = 256  # segments that are located before they are fitted: one long chain of steps would stall the processor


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
    spare: np.ndarray,
    cursors: np.ndarray,
    offsets: np.ndarray,
    distances: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` for the segments of `list_segments`. `records` has room for a few windows, and `spare` for two.

    `cursors` has a place for each scale, and `offsets` and `distances` for a BATCH of segments and WIDTH more.
    """
    _, places, room, _ = records.shape
    for row in range(len(values)):
        origin = row * values.shape[1]
        for k in range(len(scales)):
            cursors[k] = bounds[k, row]
        while True:
            first, stop = _windows_wanted(starts, cursors, bounds, row, origin, scales, spacing)
            stop = smaller(stop, first + room)
            if first >= stop:
                break
            for window in range(first, stop, 2):
                begin = window * spacing + spacing // 2 - places // 2
                one, level_1 = _stretch(values[row], begin, len(degrees) > 1, spare[0])
                two, level_2 = _stretch(values[row], begin + spacing, len(degrees) > 1, spare[1])
                for part in range(len(records)):
                    walks = _set_out(records, part, window - first)
                    for reach in range(powers.shape[1]):
                        walks = _step(
                            walks, (one, two), (level_1, level_2), powers, part, reach, records, window - first
                        )

            for k in range(len(scales)):
                scale = scales[k]
                lowest = origin + first * spacing - scale // 2  # from here on, centres lie in these windows
                end = _first_from(starts, cursors[k], bounds[k, row + 1], lowest + (stop - first) * spacing)
                for at in range(cursors[k], end, BATCH):
                    count = smaller(BATCH, end - at)
                    for done in range(0, count, WIDTH):  # the last lanes are written again, or are padding
                        _locate(starts, at, done, count, lowest, scale, spacing, records, offsets, distances)
                    for done in range(0, count, WIDTH):
                        segments = (eight(offsets, done), load(distances, done), scale)
                        fit = _fit(records, segments, to_basis, doubts, k, peaks[row], degrees)
                        store_orders(out, at + done, slots, fit, (), 1.0 / scale)
                cursors[k] = end


@inlined
def _windows_wanted(
    starts: np.ndarray, cursors: np.ndarray, bounds: np.ndarray, row: int, origin: int, scales: np.ndarray, spacing: int
) -> tuple[int, int]:
    """The range of the windows that hold the centres of the segments still to do."""
    lowest, highest = 2**62, 0
    for k in range(len(scales)):
        if cursors[k] < bounds[k, row + 1]:
            lowest = smaller(lowest, starts[cursors[k]] + scales[k] // 2 - origin)
            highest = larger(highest, starts[bounds[k, row + 1] - 1] + scales[k] // 2 - origin)
    return lowest // spacing, highest // spacing + 1


@inlined
def _first_from(starts: np.ndarray, at: int, end: int, position: int) -> int:
    """The first of starts[at:end] that is at least `position`."""
    if at == end or starts[end - 1] < position:
        return end
    while starts[np.uintp(smaller(at + WIDTH, end - 1))] < position:
        at += WIDTH
    while starts[np.uintp(at)] < position:
        at += 1
    return at


@traced
def _locate(
    starts: Table,
    at: Any,
    done: Any,
    count: Any,
    lowest: Any,
    scale: Any,
    spacing: Any,
    records: Table,
    offsets: Table,
    distances: Table,
) -> None:
    """For eight segments, where the record of each start lies, and how far the pivot lies from each centre."""
    _, places, room, _ = records.shape
    start = smaller(from_integers(load(starts, at + done)), starts[at + count - 1]) - lowest
    window = nearest(start * (1.0 / spacing) + (0.5 / spacing - 0.5))
    within, to_pivot = start - window * spacing, (spacing >> 1) + (scale >> 1)
    store(offsets, done, to_integers(((within + ((places >> 1) - to_pivot)) * room + window) * 4))
    store(distances, done, (to_pivot + 0.5 * (1 - scale)) - within)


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
    for at in range(larger(0, -begin), smaller(size, len(series) - begin)):
        spare[np.uintp(at)] = series[np.uintp(begin + at)]
    sums = count = splat(0.0)
    for at in range(0, size, WIDTH):
        sums += _filled(spare, at, 0.0)
        count += _present(spare, at)
    level = total(sums) / total(count) if levelled else 0.0
    for at in range(0, size, WIDTH):
        store(spare, at, _filled(spare, at, level))
    return spare, level


@traced
def _filled(values: Table, at: int, filling: float) -> Lanes:
    return where(is_nan(load(values, at)), filling, load(values, at))


@traced
def _present(values: Table, at: int) -> Lanes:
    return where(is_nan(load(values, at)), 0.0, 1.0)


@traced
def _set_out(records: Table, part: int, window: Any) -> Walks:
    """Two windows' records at the pivot."""
    store(records[part, records.shape[1] >> 1], 4 * window, splat(0.0))
    nothing = read(records[part, records.shape[1] >> 1], 4 * window, 4)
    return [(nothing, nothing)] * 4


@traced
def _step(
    walks: Walks,
    stretches: Sequence[Table],
    levels: Sequence[float],
    powers: Table,
    part: Any,
    reach: Any,
    records: Table,
    window: Any,
) -> Walks:
    """Here the lanes are four fields. Four walks take turns, as each addition must wait for the one before."""
    pivot, walks = powers.shape[1], list(walks)
    forward, backward = (read(powers[part, reach, side], 0, 4) for side in (0, 1))
    is_squares = where(numbered(forward) < 1 - part, 1.0, 0.0)
    for k, (values, level) in enumerate(zip(stretches, levels, strict=True)):
        (y, record), levels_of_four = walks[k], 0.0 * is_squares + level
        y = y + (values[pivot + reach] - levels_of_four)
        walks[k] = y, record + y * (forward + is_squares * y)
        y, record = walks[k + 2]
        walks[k + 2] = y - (values[pivot - reach - 1] - levels_of_four), record - y * (backward + is_squares * y)
        store(records[part, pivot + reach + 1], 4 * (window + k), walks[k][1])
        store(records[part, pivot - reach - 1], 4 * (window + k), walks[k + 2][1])
    return walks


@traced
def _fit(
    records: Table,
    segments: tuple[Places, Lanes, Any],
    to_basis: Table,
    doubts: Table,
    k: int,
    peak: float,
    degrees: Sequence[int],
) -> Sums:
    """From the differences of the records at the segments' two ends."""
    offsets, distance, scale = segments
    fields = []
    for part in range((len(degrees) + 4) // 4):
        after, before = (rows_of_four(records[part, end], offsets, 0) for end in (scale, 0))
        fields += transposed(list(map(operator.sub, after, before)))
    squares, moments, first = fields[0], fields[1 : len(degrees) + 1], column(records, offsets, 0)
    fit = fitted(([squares], [in_basis(shifted(moments, distance), to_basis[k])]))
    return vouched_for(fit, [larger(first + squares, 0.0 - first)], [peak], doubts[k])
