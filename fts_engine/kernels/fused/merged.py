"""DFA variances at large scales, from the moments of small blocks.

Each block of the series is visited once, and described about its own centre and level. A segment is then a head,
some whole blocks and a tail, and only head and tail need the samples again. Running sums over the whole series would
be simpler, but lose too many digits.

In a segment, y is the running sum of values − level, and u is the distance from its centre in samples. What is
gathered is Σy·u^k for each degree k, and Σy².
"""

import numpy as np

from fts_engine.kernels.fused.columns import columns_1, columns_4, item, repeated, with_item
from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.direct import Sums, add_point, eight, store_orders, unexplained_by, walk_sums
from fts_engine.kernels.fused.lanes import (
    WIDTH,
    Lanes,
    any_less,
    lane,
    load,
    splat,
    where_less,
)

# A block's record, which goes on with its moments of degree 0, 1, ...
_LEVEL, _RISE, _SQUARES, _MOMENTS = range(4)
UNSURE = np.nan  # marks a variance that lost too many digits, and must be computed directly


def record_size(degrees: int) -> int:
    return (_MOMENTS + degrees + 3) // 4 * 4


@inlined
def shifted(moments: Sums, distance: Lanes) -> Sums:
    """From Σy·t^k to Σy·(t + distance)^k, by Horner's scheme."""
    for done in range(1, len(moments)):
        for k in range(len(moments) - 1, done - 1, -1):
            moments = with_item(moments, k, item(moments, k) + distance * item(moments, k - 1))
    return moments


@inlined
def finish(
    out: np.ndarray,
    at: int,
    slots: np.ndarray,
    moments: Sums,
    squares: Lanes,
    level: Lanes,
    to_basis: np.ndarray,
    limits: np.ndarray,
    scale: int,
    trusted: float,
) -> bool:
    """Store the variances of segments with these moments about their centres. Returns whether any is UNSURE."""
    coefficients = repeated(splat(0.0), moments)
    for k in range(len(moments)):
        for j in range(k % 2, k + 1, 2):
            coefficients = with_item(coefficients, k, item(coefficients, k) + to_basis[k, j] * item(moments, j))
    unexplained = unexplained_by(coefficients, squares)
    stored = where_less(unexplained, trusted * squares, UNSURE, unexplained)
    floor = limits[0] * level * level + limits[1] / scale * squares
    store_orders(out, at, slots, coefficients, stored, floor, scale)
    return any_less(unexplained, trusted * squares)


@compiled
def describe_blocks(
    values: np.ndarray,
    origin: int,
    powers: np.ndarray,
    degrees: tuple[int, ...],
    records: np.ndarray,
    drift: np.ndarray,
) -> None:
    """Fill a record for each block from `origin` on, and `drift` with the running sum of the blocks' means."""
    size, count = len(powers), len(records)
    starts = np.empty(WIDTH, np.int64)
    drift[0] = 0.0
    for first in range(0, count, WIDTH):
        for k in range(WIDTH):
            starts[k] = origin + min(first + k, count - 1) * size
        places = eight(starts, 0)
        level = columns_1(values, places, size // 2)[0]
        moments, squares, rise = walk_sums(values, places, 0, level, powers, degrees)
        means = level + rise * (1.0 / size)
        means = where_less(means * means, np.inf, means, 0.0)  # a gap must not spoil the blocks after it
        for k in range(min(WIDTH, count - first)):
            record = records[first + k]
            record[_LEVEL], record[_RISE], record[_SQUARES] = lane(level, k), lane(rise, k), lane(squares, k)
            for degree in range(len(degrees)):
                record[_MOMENTS + degree] = lane(item(moments, degree), k)
            drift[first + k + 1] = drift[first + k] + lane(means, k)


@compiled
def merged_variances(
    values: np.ndarray,
    starts: np.ndarray,
    bounds: np.ndarray,
    origin: int,
    size: int,
    records: np.ndarray,
    drift: np.ndarray,
    power_sums: np.ndarray,
    end_powers: np.ndarray,
    to_basis: np.ndarray,
    scales: np.ndarray,
    limits: np.ndarray,
    trusted: float,
    slots: np.ndarray,
    degrees: tuple[int, ...],
    out: np.ndarray,
) -> bool:
    """Fill `out` for the segments of `list_segments`, each at least two blocks long. Returns whether any is UNSURE."""
    unsure = False
    layout, rows = np.empty((3, WIDTH)), np.empty(WIDTH, np.int64)
    shift = int(np.log2(size) + 0.5)
    for k in range(len(scales)):
        scale = scales[k]
        fewest = (scale >> shift) - 1  # whole blocks in any segment; some hold one more
        for at in range(bounds[k, 0], bounds[k, -1], WIDTH):
            for each in range(WIDTH):
                start = starts[at + each] - origin
                block = (start >> shift) + 1
                head = (block << shift) - start
                layout[0, each], layout[1, each] = head, scale - head - (fewest << shift)
                layout[2, each] = (drift[block + fewest] - drift[block]) / fewest if len(degrees) > 1 else 0.0
                rows[each] = block * records.shape[1]
            head_size, rest, level = load(layout, 0), load(layout, WIDTH), load(layout, 2 * WIDTH)
            places = eight(starts, at)

            y = level - columns_1(values, places, 0)[0]  # so that the profile starts at 0
            squares = splat(0.0)
            moments = repeated(squares, degrees)
            moments, squares, y = _add_end(
                values, places, 0, 1.0, head_size, level, end_powers[k, 0], moments, squares, y
            )
            centre = head_size + 0.5 * (size - scale)
            first_rows = eight(rows, 0)
            for block in range(fewest):
                moments, squares, y = _add_block(
                    records, first_rows, block, level, centre + block * size, power_sums, moments, squares, y
                )
            more = _add_block(
                records, first_rows, fewest, level, centre + fewest * size, power_sums, moments, squares, y
            )
            for degree in range(len(degrees)):
                moments = with_item(
                    moments, degree, where_less(rest, size, item(moments, degree), item(more[0], degree))
                )
            squares, y = where_less(rest, size, squares, more[1]), where_less(rest, size, y, more[2])
            tail_size = where_less(rest, size, rest, rest - size)
            moments, squares, y = _add_end(
                values, places, scale - size, -1.0, tail_size, level, end_powers[k, 1], moments, squares, y
            )
            unsure |= finish(out, at, slots, moments, squares, level, to_basis[k], limits[k], scale, trusted)
    return unsure


@inlined
def _add_end(
    values: np.ndarray,
    places: tuple[int, ...],
    offset: int,
    direction: float,
    count: Lanes,
    level: Lanes,
    powers: np.ndarray,
    moments: Sums,
    squares: Lanes,
    y: Lanes,
) -> tuple[Sums, Lanes, Lanes]:
    """Of a block's worth of samples at `offset`, add the first `count` (direction 1) or the last (direction −1)."""
    size = len(powers)
    for first in range(0, size, 4):
        columns = columns_4(values, places, offset + first)
        spare = count - (first if direction > 0 else size - 1 - first)
        for k in range(4):
            inside = where_less(direction * k, spare, y + (item(columns, k) - level), 0.0)
            y = where_less(direction * k, spare, inside, y)
            moments, squares = add_point(moments, squares, inside, powers, first + k)
    return moments, squares, y


@inlined
def _add_block(
    records: np.ndarray,
    rows: tuple[int, ...],
    block: int,
    level: Lanes,
    centre: Lanes,
    power_sums: np.ndarray,
    moments: Sums,
    squares: Lanes,
    y: Lanes,
) -> tuple[Sums, Lanes, Lanes]:
    """Within a block, y is the block's own running sum plus a straight line: height + slope·t."""
    offset, size = block * records.shape[1], power_sums[0]
    own_level, rise, own_squares, zeroth = columns_4(records, rows, offset)
    own = repeated(zeroth, moments)
    for first in range(1, len(own), 4):
        columns = columns_4(records, rows, offset + _MOMENTS + first)
        for k in range(min(4, len(own) - first)):
            own = with_item(own, first + k, item(columns, k))

    slope = own_level - level
    height = y + slope * (0.5 * (size + 1))
    squares += own_squares + height * (2.0 * own[0] + height * size) + slope * (2.0 * own[1] + slope * power_sums[2])
    for k in range(len(own)):
        line = height * power_sums[k] if k % 2 == 0 else slope * power_sums[k + 1]
        own = with_item(own, k, item(own, k) + line)
    own = shifted(own, centre)
    for k in range(len(own)):
        moments = with_item(moments, k, item(moments, k) + item(own, k))
    return moments, squares, y + (slope * size + rise)
