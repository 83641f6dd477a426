"""The compiled twin of MF-DFA: from a block of raw values to F(q, s).

The block is taken in tiles that stay in the cache. For each tile and plan, three compiled steps follow one another:
list the segments, compute their variances, and add the variances' powers to running tallies.
"""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from fts_engine.kernels.arrays import Arrays, Namespace
from fts_engine.kernels.fused.lanes import WIDTH
from fts_engine.kernels.fused.moments import OVERREAD, Tallies
from fts_engine.kernels.fused.planning import plans_for
from fts_engine.kernels.fused.plans import Job, Plan, Tile, Windowed
from fts_engine.kernels.fused.segments import Survey, list_segments, survey
from fts_engine.kernels.fused.workspace import scratch
from fts_engine.kernels.moments import is_plain
from fts_engine.kernels.records import Status, centred, integrated, normalised, screen, status_of
from fts_engine.kernels.segments import Cuts

_TILE = 2**17  # values of short series taken together
_LONGEST_ABREAST = 2**15  # eight such series are one tile, and lie within the length of any plan
_WORTH_THREADS = 2**18  # values
_SAFE_MAGNITUDES = (2.0**-150, 2.0**150)  # sums of powers neither overflow nor underflow


def dfa_fluctuation(
    values: np.ndarray,
    xp: Namespace,
    *,
    scales: Sequence[int],
    q: np.ndarray,
    orders: tuple[int, ...],
    cuts: Cuts,
    integrate: int,
    min_length: int,
    resolution: float,
    threads: int,
) -> Arrays:
    """What `block_fluctuation` gives with `dfa_variances`."""
    values = _read_only(values)
    found = survey(values)
    n_values, status = found.n_values, status_of(found.lowest, found.highest, found.n_values, min_length, np)
    magnitude = np.maximum(-found.lowest, found.highest)[status == Status.OK]
    unit = None
    if integrate or orders[0] == 0 or np.any((magnitude < _SAFE_MAGNITUDES[0]) | (magnitude > _SAFE_MAGNITUDES[1])):
        records, unit = normalised(screen(values, np, min_length=min_length, resolution=resolution), np)
        records = integrated(records, integrate, np)
        values, status = _read_only(records.with_nan(np)), records.status
        found = survey(values)

    parts = []
    for some in (orders[:1], orders[1:]) if orders[0] == 0 and len(orders) > 1 else (orders,):
        data = _without_mean(values, resolution) if some == (0,) else values
        abreast = is_plain(q) and len(some) == 1 and some != (0,) and data.shape[1] <= _LONGEST_ABREAST
        job = Job(tuple(scales), some, cuts.overlap, cuts.both_ends, resolution, abreast and not cuts.overlap)
        parts.append(_tally(job, data, found, q, threads if values.size >= _WORTH_THREADS else 1).results())

    means, n_segments, n_flat = (
        parts[0] if len(parts) == 1 else (np.concatenate(both, axis=-1) for both in zip(*parts, strict=True))
    )
    return {
        "F": means if unit is None else means * unit[:, None, None, None],
        "n_segments": n_segments,
        "n_flat": n_flat,
        "n_values": n_values,
        "status": np.where((status == Status.OK) & (n_segments[:, 0, 0] == 0), Status.TOO_SHORT, status),
    }


def _tally(job: Job, values: np.ndarray, found: Survey, q: np.ndarray, threads: int) -> Tallies:
    rows, width = values.shape
    tallies = Tallies((rows, len(job.scales), len(job.orders)), q)
    peaks = np.maximum(-found.lowest, found.highest)
    together = WIDTH * max(1, _TILE // width // WIDTH) if job.abreast else max(1, _TILE // width)
    pieces = [
        (slice(first, min(first + together, rows)), plan, begin)
        for first in range(0, rows, together)
        for plan in plans_for(job)
        for begin in range(0, width, plan.length)
    ]

    def count_in(tile: slice, plan: Plan, begin: int, before: Future | None = None) -> None:
        series = tile.stop - tile.start
        wanted = np.ones(series, bool)
        if job.abreast and isinstance(plan, Windowed):
            complete = found.n_values[tile] == width
            wanted = plan.tally_abreast(values[tile], peaks[tile], complete, 1 + job.both_ends, tallies, tile)
            if not wanted.any():
                return
        most = 2 * series * (int(min(width, plan.length) * plan.density) + 3 * len(plan.scales))
        most += WIDTH * len(plan.scales) + OVERREAD
        starts = scratch.integers("starts", most)
        variances = scratch.floats("variances", len(job.orders) * most).reshape(-1, most)
        bounds, copies = np.empty((2, len(plan.scales), series + 1), np.int64)
        where = (found.runs, found.first_run[tile.start : tile.stop + 1], wanted, width, (begin, begin + plan.length))
        if list_segments(*where, plan.scales, plan.steps, job.both_ends, starts, bounds, copies):
            plan.fill(Tile(values[tile], peaks[tile], begin, starts, bounds), variances)
        if before and begin:
            before.result()  # a series' sums are added in one order, so that threads change no digit
        tallies.add(tile, plan.numbers, variances, bounds, copies)

    if threads == 1:
        for piece in pieces:
            count_in(*piece)
    else:
        with ThreadPoolExecutor(threads) as pool:
            futures: list[Future] = []
            for piece in pieces:
                futures.append(pool.submit(count_in, *piece, futures[-1] if futures else None))
        for future in futures:
            future.result()
    return tallies


def _without_mean(values: np.ndarray, resolution: float) -> np.ndarray:
    """For order 0, which fits no slope to absorb the mean. What only rounding tells from the mean becomes zero."""
    deviations = centred(screen(values, np, min_length=0), np).with_nan(np)
    return _read_only(np.where(np.abs(deviations) <= 2 * resolution * np.abs(values), 0.0, deviations))


def _read_only(values: np.ndarray) -> np.ndarray:
    """Numba would compile once more for writable arrays."""
    values = np.ascontiguousarray(values).view()
    values.flags.writeable = False
    return values
