"""Reads from eight places of an array at once, with a place in each lane."""

from collections.abc import Sequence

from fts_engine.kernels.fused.lanes.operations import WIDTH, joined, read, shuffled
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced

Places = tuple[int, ...]


@traced
def eight(starts: Table, at: int) -> Places:
    return tuple(starts[at + lane] for lane in range(WIDTH))


@traced
def column(array: Table, places: Places, offset: int) -> Lanes:
    """array[places[lane] + offset] in each lane."""
    return joined([read(array, place + offset, 1) for place in places])


def four_columns(array: Table, places: Places, offset: int) -> list[Lanes]:
    """The columns at `offset` and the three after it, which cost little more than one."""
    return transposed(rows_of_four(array, places, offset))


def rows_of_four(array: Table, places: Places, offset: int) -> list[Lanes]:
    return [read(array, place + offset, 4) for place in places]


def transposed(rows: Sequence[Lanes]) -> list[Lanes]:
    """Eight rows of four as four columns of eight."""

    def interleaved(first: int) -> list[Lanes]:
        even, odd = joined([rows[first], rows[first + 2]]), joined([rows[first + 1], rows[first + 3]])
        return [shuffled(even, odd, [pick + side for pick in (0, 8, 2, 10, 4, 12, 6, 14)]) for side in (0, 1)]

    low, high, picks = interleaved(0), interleaved(4), (0, 1, 4, 5, 8, 9, 12, 13)
    return [shuffled(low[k % 2], high[k % 2], [pick + k // 2 * 2 for pick in picks]) for k in range(4)]
