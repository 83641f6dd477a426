"""DFA variances at large scales, from the moments of small blocks.

Each block of the series is visited once, and described about its own centre and level. A segment is then a head,
some whole blocks and a tail, and only head and tail need the samples again. Running sums over the whole series would
be simpler, but lose too many digits.

In a segment, y is the running sum of values − level, and u is the distance from its centre in samples. What is
gathered is Σy·u^k for each degree k, and Σy².
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fts_engine.kernels.fused.compiler import compiled
from fts_engine.kernels.fused.dfa.direct import Walk, four_steps, levels_at, start_walk
from fts_engine.kernels.fused.dfa.projection import UNSURE, Sums, fitted, in_basis, shifted, store_orders, with_point
from fts_engine.kernels.fused.lanes.columns import Places, column, eight, four_columns
from fts_engine.kernels.fused.lanes.operations import WIDTH, chosen, is_nan, lane, load, smaller, where
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced

# A block's record: its level, its last y, its Σy², and its moments of degree 0, 1, ... The last field sums the means
# of the blocks before it, from which a segment takes its own level.
_LEVEL, _RISE, _SQUARES, _MOMENTS = range(4)
_DRIFT = -1


def record_size(degrees: int) -> int:
    return (_MOMENTS + degrees + 4) // 4 * 4


@compiled
def describe_blocks(
    values: np.ndarray,
    origin: int,
    powers: np.ndarray,
    degrees: tuple[int, ...],
    found: np.ndarray,
    records: np.ndarray,
) -> None:
    """Fill `records` (series, block, field) for the blocks from `origin` on. Each series' last only gets its DRIFT.

    `found` has room for eight records.
    """
    size, count = len(powers), records.shape[1] - 1
    for row in range(len(values)):
        drift = 0.0
        for first in range(0, count, WIDTH):
            places = _blocks_from(row * values.shape[1] + origin, first, count, size)
            source = ((values,), places, levels_at((values,), places, size, degrees))
            walk = start_walk((values,), degrees)
            for point in range(0, size, 4):
                walk = four_steps(walk, source, powers, point)
            _describe(walk, source[2][0], size, found)
            for k in range(smaller(WIDTH, count - first)):
                for field in range(_MOMENTS + len(degrees)):
                    records[row, first + k, field] = found[k, field]
                records[row, first + k, _DRIFT] = drift
                drift += found[k, _DRIFT]
        records[row, count, _DRIFT] = drift


@traced
def _blocks_from(origin: Any, first: Any, count: Any, size: Any) -> Places:
    return tuple(origin + smaller(first + k, count - 1) * size for k in range(WIDTH))


@traced
def _describe(walk: Walk, level: Lanes, size: int, found: Table) -> None:
    """With each block's own mean for its DRIFT. A gap must not spoil the blocks after it."""
    ([squares], [moments]), [rise] = walk
    means = level + rise * (1.0 / size)
    for k in range(WIDTH):
        for field, values in enumerate([level, rise, squares, *moments]):
            found[k][field] = lane(values, k)
        found[k][found.shape[1] + _DRIFT] = lane(where(is_nan(means), 0.0, means), k)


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
    own: np.ndarray,
    offsets: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` for the segments of `list_segments`, each at least two blocks long.

    `own` has room for the heads and the levels of eight segments, and `offsets` for where their records start.
    """
    size = end_powers.shape[2]
    for k in range(len(scales)):
        scale, row = scales[k], 0
        fewest = scale // size - 1  # whole blocks in any segment; some hold one more
        for at in range(bounds[k, 0], bounds[k, -1], WIDTH):
            for each in range(WIDTH):
                while starts[at + each] >= (row + 1) * values.shape[1]:
                    row += 1
                start = starts[at + each] - row * values.shape[1] - origin
                block = int(start * (1.0 / size)) + 1  # exact, as the size is a power of two
                own[0, each] = block * size - start
                own[1, each] = records[row, block + fewest, _DRIFT] - records[row, block, _DRIFT]
                offsets[each] = (row * records.shape[1] + block) * records.shape[2]
            head, level = load(own, 0), load(own, WIDTH) * (1.0 / fewest)
            places, blocks = eight(starts, at), eight(offsets, 0)

            walk = (start_walk((values,), degrees)[0], (level - column(values, places, 0),))  # the profile starts at 0
            for first in range(0, size, 4):
                walk = _add_four(walk, values, places, first, level, end_powers[k, 0], first, head - first, 1.0)
            centre, tail = head + 0.5 * (size - scale), (scale - fewest * size) - head
            for block in range(fewest):
                walk = _add_block(walk, records, blocks, block, level, centre + block * size, power_sums)
            further = _add_block(walk, records, blocks, fewest, level, centre + fewest * size, power_sums)
            walk, tail = _if_room(tail, size, further, walk)
            for first in range(0, size, 4):
                spare = tail - (size - 1 - first)
                walk = _add_four(
                    walk, values, places, scale - size + first, level, end_powers[k, 1], first, spare, -1.0
                )
            store_orders(out, at, slots, _fit(walk[0], level, to_basis, limits, k, scale, trusted), (), 1.0 / scale)


@traced
def _add_four(
    walk: Walk,
    values: Table,
    places: Places,
    offset: int,
    level: Lanes,
    powers: Table,
    point: Any,
    spare: Lanes,
    sign: Any,
) -> Walk:
    """Of four samples of a head (sign 1) or a tail (−1), add those whose number times the sign is below `spare`."""
    sums, [y] = walk
    for k, value in enumerate(four_columns(values, places, offset)):
        inside = sign * float(k) < spare
        height = where(inside, y + (value - level), 0.0)
        sums, y = with_point(sums, [height], powers[point + k]), where(inside, height, y)
    return sums, [y]


@traced
def _add_block(
    walk: Walk, records: Table, blocks: Places, block: Any, level: Lanes, centre: Lanes, power_sums: Table
) -> Walk:
    """Within a block, y is the block's own running sum plus a straight line: height + slope·t."""
    ([squares], [moments]), [y] = walk
    offset, size, stop = block * records.shape[2], power_sums[0], _MOMENTS + len(moments)
    fields = [each for first in range(0, stop, 4) for each in four_columns(records, blocks, offset + first)]
    own, slope = fields[_MOMENTS:stop], fields[_LEVEL] - level
    height = y + slope * (0.5 * (size + 1))
    squares += (
        fields[_SQUARES] + height * (2.0 * own[0] + height * size) + slope * (2.0 * own[1] + slope * power_sums[2])
    )
    own = [each + (slope * power_sums[k + 1] if k % 2 else height * power_sums[k]) for k, each in enumerate(own)]
    moments = [total + each for total, each in zip(moments, shifted(own, centre), strict=True)]
    return ([squares], [moments]), [y + (slope * size + fields[_RISE])]


@traced
def _if_room(rest: Lanes, size: int, further: Walk, walk: Walk) -> Sequence[Any]:
    """The walk with one block more where the rest of the segment holds one, and what then remains."""
    return chosen(rest < size, (walk, rest), (further, rest - size))


@traced
def _fit(sums: Sums, level: Lanes, to_basis: Table, limits: Table, k: int, scale: Any, trusted: float) -> Sums:
    [squares], [moments] = sums
    [unexplained], coefficients = fitted(([squares], [in_basis(moments, to_basis[k])]))
    least = (trusted + limits[k, 1]) * squares + scale * limits[k, 0] * level * level
    return [where(least < unexplained, unexplained, UNSURE)], coefficients
