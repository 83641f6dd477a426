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
from fts_engine.kernels.fused.direct import add_point, walk_sums, where_less_each
from fts_engine.kernels.fused.lanes import WIDTH, Lanes, lane, load, splat, where_less
from fts_engine.kernels.fused.projection import UNSURE, Sums, eight, in_basis, shifted, store_orders, unexplained_by

Walk = tuple[Sums, Lanes, Lanes]  # the moments, the sum of squares, and y where the walk stands

# A block's record: its level, its last y, its Σy², and its moments of degree 0, 1, ... The last field sums the means
# of the blocks before it, from which a segment takes its own level.
_LEVEL, _RISE, _SQUARES, _MOMENTS = range(4)
_DRIFT = -1


def record_size(degrees: int) -> int:
    return (_MOMENTS + degrees + 4) // 4 * 4


@compiled
def describe_blocks(
    values: np.ndarray, origin: int, powers: np.ndarray, degrees: tuple[int, ...], records: np.ndarray
) -> None:
    """Fill `records` (series, block, field) for the blocks from `origin` on. Each series' last only gets its DRIFT."""
    size, count = len(powers), records.shape[1] - 1
    starts = np.empty(WIDTH, np.int64)
    for row in range(len(values)):
        drift = 0.0
        for first in range(0, count, WIDTH):
            for k in range(WIDTH):
                starts[k] = row * values.shape[1] + origin + min(first + k, count - 1) * size
            places = eight(starts, 0)
            level = columns_1(values, places, size // 2)[0]
            moments, squares, rise = walk_sums(values, places, 0, level, powers, degrees)
            means = level + rise * (1.0 / size)
            means = where_less(means * means, np.inf, means, 0.0)  # a gap must not spoil the blocks after it
            for k in range(min(WIDTH, count - first)):
                record = records[row, first + k]
                record[_LEVEL], record[_RISE], record[_SQUARES] = lane(level, k), lane(rise, k), lane(squares, k)
                for degree in range(len(degrees)):
                    record[_MOMENTS + degree] = lane(item(moments, degree), k)
                record[_DRIFT] = drift
                drift += lane(means, k)
        records[row, count, _DRIFT] = drift


@compiled
def merged_variances(
    values: np.ndarray,
    starts: np.ndarray,
    bounds: np.ndarray,
    origin: int,
    records: np.ndarray,
    power_sums: np.ndarray,
    end_powers: np.ndarray,
    to_basis: np.ndarray,
    scales: np.ndarray,
    limits: np.ndarray,
    trusted: float,
    slots: np.ndarray,
    degrees: tuple[int, ...],
    out: np.ndarray,
) -> None:
    """Fill `out` for the segments of `list_segments`, each at least two blocks long."""
    size = end_powers.shape[2]
    heads, levels, offsets = np.empty(WIDTH), np.empty(WIDTH), np.empty(WIDTH, np.int64)
    for k in range(len(scales)):
        scale, row = scales[k], 0
        fewest = scale // size - 1  # whole blocks in any segment; some hold one more
        for at in range(bounds[k, 0], bounds[k, -1], WIDTH):
            for each in range(WIDTH):
                while starts[at + each] >= (row + 1) * values.shape[1]:
                    row += 1
                start = starts[at + each] - row * values.shape[1] - origin
                block = int(start * (1.0 / size)) + 1  # exact, as the size is a power of two
                heads[each] = block * size - start
                levels[each] = records[row, block + fewest, _DRIFT] - records[row, block, _DRIFT]
                offsets[each] = (row * records.shape[1] + block) * records.shape[2]
            head, level = load(heads, 0), load(levels, 0) * (1.0 / fewest)
            places, blocks = eight(starts, at), eight(offsets, 0)

            y = level - columns_1(values, places, 0)[0]  # so that the profile starts at 0
            walk = _add_end(
                values, places, 0, 1.0, head, level, end_powers[k, 0], (repeated(splat(0.0), degrees), splat(0.0), y)
            )
            centre = head + 0.5 * (size - scale)
            for block in range(fewest):
                walk = _add_block(records, blocks, block, level, centre + block * size, power_sums, walk)
            further = _add_block(records, blocks, fewest, level, centre + fewest * size, power_sums, walk)
            rest = (scale - fewest * size) - head
            walk = (
                where_less_each(rest, size, walk[0], further[0]),
                where_less(rest, size, walk[1], further[1]),
                where_less(rest, size, walk[2], further[2]),
            )
            tail = where_less(rest, size, rest, rest - size)
            moments, squares, _ = _add_end(values, places, scale - size, -1.0, tail, level, end_powers[k, 1], walk)
            coefficients = in_basis(moments, to_basis[k])
            unexplained = unexplained_by(coefficients, squares)
            least = (trusted + limits[k, 1]) * squares + scale * limits[k, 0] * level * level
            store_orders(out, at, slots, coefficients, where_less(least, unexplained, unexplained, UNSURE), scale)


@inlined
def _add_end(
    values: np.ndarray,
    places: tuple[int, ...],
    offset: int,
    direction: float,
    count: Lanes,
    level: Lanes,
    powers: np.ndarray,
    walk: Walk,
) -> Walk:
    """Of a block's worth of samples at `offset`, add the first `count` (direction 1) or the last (direction −1)."""
    moments, squares, y = walk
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
    blocks: tuple[int, ...],
    block: int,
    level: Lanes,
    centre: Lanes,
    power_sums: np.ndarray,
    walk: Walk,
) -> Walk:
    """Within a block, y is the block's own running sum plus a straight line: height + slope·t."""
    moments, squares, y = walk
    offset, size = block * records.shape[2], power_sums[0]
    own_level, rise, own_squares, zeroth = columns_4(records, blocks, offset)
    own = repeated(zeroth, moments)
    for first in range(1, len(own), 4):
        columns = columns_4(records, blocks, offset + _MOMENTS + first)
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
