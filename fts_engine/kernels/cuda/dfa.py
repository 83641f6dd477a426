"""Plans and launches dfa.cu: the variances and the tallies of all scales, in double precision, without a wait."""

from collections.abc import Iterator, Sequence

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, constant
from fts_engine.kernels.cuda.launch import launch, power_of_two, threads_for
from fts_engine.kernels.fluctuation.function import flat_limits, from_tallies
from fts_engine.kernels.moments import NEAR_ZERO, SUMS, is_plain
from fts_engine.kernels.records import Records, integrated, normalised, screen
from fts_engine.kernels.segments import Cuts, Overlap, segment_step, unbroken_runs

ORDERS = range(1, 8)  # that the kernel covers
_SHARE = 16  # values of a segment for one thread, unless the segment is too long for a block
_TALLIED = 8  # variances for one thread, likewise
_MOST_PLACES = 8  # variances held at once, for each value. Only overlapping segments or very many scales need more.
# A scale's plan, as in dfa.cu.
_PLAN = np.dtype(
    [(name, float) for name in ("scale", "step", "group", "places", "first_place", "first_block")]
    + [("flat_limits", float, 2), ("weights", float, ORDERS.stop), ("inverses", float, ORDERS.stop)]
)


def dfa_fluctuation(
    values: Array,
    xp: Namespace,
    *,
    scales: Sequence[int],
    q: np.ndarray,
    orders: tuple[int, ...],
    cuts: Cuts,
    integrate: int,
    min_length: int,
    resolution: float,
    threads: int = 1,
) -> Arrays:
    """What `block_fluctuation` gives with `dfa_variances` in double precision."""
    records = screen(xp.astype(values, xp.float64, copy=False), xp, min_length=min_length, resolution=resolution)
    n_values = records.count
    records, unit = normalised(records, xp)
    records = integrated(records, integrate, xp)
    tallies = _tallies(records, scales, q, orders, cuts, xp)
    return {**from_tallies(tallies, q, unit, records.status, xp), "n_values": n_values}


def _tallies(
    records: Records, scales: Sequence[int], q: np.ndarray, orders: Sequence[int], cuts: Cuts, xp: Namespace
) -> Array:
    """As (series, s, order, field)."""
    values = xp.ascontiguousarray(records.values)
    rows, width = values.shape
    if records.present is None:
        starts = lengths = xp.empty((rows, 0), dtype=xp.int64)
    else:
        starts, lengths = map(xp.ascontiguousarray, unbroken_runs(records.present, xp))
    moments, directions, threads = constant(q, values, xp), 1 + cuts.both_ends, threads_for(2 * width / _SHARE)

    parts = []
    for plans in _that_fit(_plans(scales, width, directions, cuts.overlap, records.resolution), width):
        blocks = np.ceil(plans["places"] * plans["group"] / threads).astype(np.int64)
        plans["first_block"] = np.cumsum(blocks) - blocks
        plans["first_place"] = np.cumsum(plans["places"]) - plans["places"]
        places, table = np.int64(plans["places"].sum()), constant(plans.view(float), values, xp)
        scale_of_block = xp.asarray(np.repeat(np.arange(len(plans), dtype=np.int32), blocks))

        variances = xp.empty((rows, len(orders), int(places)), dtype=xp.float64)
        launch(
            *("segment_variances", rows * int(blocks.sum()), threads),
            *(values, np.int64(width), starts, lengths, np.int64(starts.shape[1])),
            *(table, scale_of_block, blocks.sum(), places),
            *(np.int32(sum(1 << order for order in orders)), np.int32(directions), variances),
        )
        tallies = xp.empty((rows, len(orders), len(plans), SUMS + q.size), dtype=xp.float64)
        launch(
            *("tally_moments", rows * len(orders) * len(plans), threads_for(plans["places"].max() / _TALLIED)),
            *(variances, places, table, np.int32(len(plans))),
            *(moments, np.int32(q.size), np.float64(NEAR_ZERO), np.int32(is_plain(q)), tallies),
        )
        parts.append(tallies)
    return xp.permute_dims(parts[0] if len(parts) == 1 else xp.concat(parts, axis=2), (0, 2, 1, 3))


def _plans(scales: Sequence[int], width: int, directions: int, overlap: Overlap, resolution: float) -> np.ndarray:
    plans = np.zeros(len(scales), _PLAN)
    degrees = np.arange(1, ORDERS.stop)
    for plan, scale in zip(plans, scales, strict=True):
        plan["scale"], plan["step"] = scale, (step := segment_step(scale, overlap))
        plan["group"] = power_of_two(min(scale, width) / _SHARE)
        plan["places"] = directions * max(1, (width - scale) // step + 1)
        plan["flat_limits"] = flat_limits(scale, resolution, float(np.finfo(float).eps))
        # Degrees that so few points cannot hold are never asked for.
        weights = degrees / 2 * np.sqrt(np.maximum(float(scale) ** 2 - degrees**2, 1) / (4 * degrees**2 - 1))
        plan["weights"][1:], plan["inverses"] = weights, [scale**-0.5, *(1 / weights)]
    return plans


def _that_fit(plans: np.ndarray, width: int) -> Iterator[np.ndarray]:
    """The plans in runs whose variances can be held together."""
    while plans.size:
        count = np.searchsorted(np.cumsum(plans["places"]), _MOST_PLACES * width, side="right")
        yield plans[:count]
        plans = plans[count:]
