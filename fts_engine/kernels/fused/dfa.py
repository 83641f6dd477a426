"""The compiled twin of MF-DFA: from a block of raw values to F(q, s).

The block is taken in tiles that stay in the cache. For each tile and plan, three compiled steps follow one another:
list the segments, compute their variances, and add the variances' powers to running tallies.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from fts_engine.kernels.arrays import Arrays
from fts_engine.kernels.fused.lanes import WIDTH
from fts_engine.kernels.fused.moments import OVERREAD, Tallies
from fts_engine.kernels.fused.plans import Plan, plans_for
from fts_engine.kernels.fused.segments import Survey, list_segments, survey
from fts_engine.kernels.fused.workspace import scratch
from fts_engine.kernels.records import Status, centred, integrated, normalised, screen, status_of
from fts_engine.kernels.segments import Overlap

_TILE = 2**16  # values of short series taken together
_WORTH_THREADS = 2**18  # values
_SAFE_MAGNITUDES = (2.0**-150, 2.0**150)  # sums of powers neither overflow nor underflow


def dfa_fluctuation(
    values: np.ndarray,
    *,
    scales: Sequence[int],
    q: np.ndarray,
    orders: tuple[int, ...],
    both_ends: bool,
    overlap: Overlap,
    integrate: int,
    min_length: int,
    resolution: float,
    threads: int,
) -> Arrays:
    """What `screen` and `fluctuation_function` give with `dfa_variances`, and ``n_values``."""
    values = _read_only(values)
    found = survey(values)
    n_values, status = found.count, status_of(found.lowest, found.highest, found.count, min_length, np)
    magnitude = np.maximum(-found.lowest, found.highest)[status == Status.OK]
    unit = None
    if integrate or orders[0] == 0 or np.any((magnitude < _SAFE_MAGNITUDES[0]) | (magnitude > _SAFE_MAGNITUDES[1])):
        records, unit = normalised(screen(values, np, min_length=min_length, resolution=resolution), np)
        records = integrated(records, integrate, np)
        values, status = _read_only(records.with_nan(np)), records.status
        found = survey(values)

    parts = []
    shares = min(threads, len(scales)) if values.size >= _WORTH_THREADS else 1
    for some in (orders[:1], orders[1:]) if orders[0] == 0 and len(orders) > 1 else (orders,):
        data = _without_mean(values, resolution) if some == (0,) else values
        tallies = Tallies((len(values), len(scales), len(some)), q)
        work = partial(_tally, values=data, found=found, both_ends=both_ends, tallies=tallies)
        plans = [plans_for(tuple(scales), some, overlap, resolution, share, shares) for share in range(shares)]
        if shares == 1:
            work(plans[0])
        else:
            with ThreadPoolExecutor(shares) as pool:
                list(pool.map(work, plans))
        parts.append(tallies.results())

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


def _tally(plans: list[Plan], values: np.ndarray, found: Survey, both_ends: bool, tallies: Tallies) -> None:
    rows, width = values.shape
    together = max(1, _TILE // width)
    for first in range(0, rows, together):
        tile = slice(first, min(first + together, rows))
        for plan in plans:
            length = min(width, plan.tile)
            most = (
                2 * (int(length * plan.density) + 3 * len(plan.scales)) * (tile.stop - first)
                + WIDTH * len(plan.scales)
                + OVERREAD
            )
            starts = scratch.integers("starts", most)
            variances = scratch.floats("variances", tallies.orders * most).reshape(-1, most)
            bounds, copies = np.empty((2, len(plan.scales), tile.stop - first + 1), np.int64)
            for begin in range(0, width, length):
                where = (found.runs, found.first_run[first : tile.stop + 1], width, (begin, begin + length))
                list_segments(*where, plan.scales, plan.steps, both_ends, starts, bounds, copies)
                if bounds[-1, -1]:
                    plan.fill(values[tile], starts, bounds, begin, variances)
                    tallies.add(tile, plan.numbers, variances, bounds, copies)


def _without_mean(values: np.ndarray, resolution: float) -> np.ndarray:
    """For order 0, which fits no slope to absorb the mean. What only rounding tells from the mean becomes zero."""
    deviations = centred(screen(values, np, min_length=0), np).with_nan(np)
    return _read_only(np.where(np.abs(deviations) <= 2 * resolution * np.abs(values), 0.0, deviations))


def _read_only(values: np.ndarray) -> np.ndarray:
    """Numba would compile once more for writable arrays."""
    values = np.ascontiguousarray(values).view()
    values.flags.writeable = False
    return values
