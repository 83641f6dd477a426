"""DFA of a growing record, and the places where the size of its fluctuations changes."""

from collections.abc import Sequence

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, arange, constant, full, to_host
from fts_engine.kernels.fluctuation.dfa import dfa_variances
from fts_engine.kernels.records import Records, Status, normalised
from fts_engine.kernels.running_sums import moving_total
from fts_engine.kernels.segments import Cuts, Segments

# Of the logarithms of the variances. It keeps rounding from looking like a change in a perfectly regular signal.
_LEAST_SCATTER = 1e-4
_FROM_START = Cuts(both_ends=False)


def growing_fluctuation(
    records: Records, xp: Namespace, *, scales: Sequence[int], orders: Sequence[int], window: int, significance: float
) -> Arrays:
    """F and F_total (series, time, s, order), and score and change (series, time), after every scales[0] values."""
    records, unit = normalised(records, xp)
    (rows, width), step = records.values.shape, scales[0]
    segments = Segments(records, xp, _FROM_START)
    # Changes are sought where the smallest segments end, so that a gap takes up no room.
    borders = _ends(segments, step, width, xp)
    times = xp.broadcast_to(step * (1 + arange(width // step, borders, xp)), (rows, width // step))

    means, totals, scores, count = [], [], [], to_host(records.count)
    variances = dfa_variances(records, scales, xp, orders=orders, cuts=_FROM_START)
    for scale, variance in zip(scales, variances, strict=True):
        ends = _ends(segments, scale, width, xp)
        done = _count_up_to(ends, times, width, xp)
        summed = _at(xp.cumulative_sum(variance, axis=-1, include_initial=True), done, xp)
        totals.append(xp.sqrt(scale * summed))
        means.append(xp.sqrt(summed / xp.astype(done, summed.dtype)[:, None, :]))
        side, tests = window // scale, count // scale * (len(scales) * len(orders))
        score = _contrast(variance, side, xp) / constant(_threshold(significance / tests.clip(1), side), variance, xp)
        scores.append(_at(score, _count_up_to(ends, borders, width, xp), xp))

    score = xp.concat(scores, axis=1)
    score = xp.max(xp.where(xp.isnan(score) | (borders > width)[:, None, :], -1.0, score), axis=1)
    change = (score > 1) & _is_peak(score, window // step, xp)
    latest = _count_up_to(borders, times, width, xp)
    is_new = xp.diff(latest, axis=-1, prepend=0 * latest[:, :1]) > 0
    score, change = (xp.take_along_axis(each, xp.clip(latest - 1, min=0), axis=-1) for each in (score, change))
    f, f_total = (xp.permute_dims(xp.stack(each), (1, 3, 0, 2)) * unit[:, None, None, None] for each in (means, totals))
    return {
        "F": f,
        "F_total": f_total,
        "score": xp.where(is_new & (score >= 0), score, xp.nan),
        "change": change & is_new,
        "status": xp.where((records.status == 0) & (borders[:, 0] > width), int(Status.TOO_SHORT), records.status),
    }


def _ends(segments: Segments, scale: int, width: int, xp: Namespace) -> Array:
    """The position after each segment, as (series, segment); beyond the record for an absent one."""
    starts, exists = segments.starts(scale)
    return xp.where(exists, starts + scale, width + 1)


def _count_up_to(ends: Array, positions: Array, width: int, xp: Namespace) -> Array:
    """How many of each row's `ends` lie at or before each of its `positions`."""
    row = arange(ends.shape[0], ends, xp)[:, None]
    in_one_list = (xp.reshape(each + row * (width + 2), (-1,)) for each in (ends, positions))
    return xp.reshape(xp.searchsorted(*in_one_list, side="right"), positions.shape) - row * ends.shape[-1]


def _at(values: Array, places: Array, xp: Namespace) -> Array:
    """The entries of (series, order, place) at (series, n) `places`."""
    return xp.take_along_axis(
        values, xp.broadcast_to(places[:, None, :], (*values.shape[:2], places.shape[-1])), axis=-1
    )


def _contrast(variances: Array, side: int, xp: Namespace) -> Array:
    """Student's |t| between the logarithms of the `side` variances before and after each border, NaN near the ends.

    A flat segment counts as much as the smallest of the others.
    """
    rows, orders, count = variances.shape
    if count < 2 * side:
        return full((rows, orders, count + 1), xp.nan, variances, xp)
    least = xp.min(xp.where(variances > 0, variances, xp.inf), axis=-1, keepdims=True)
    logs = xp.reshape(xp.log(xp.where(variances == 0, 1.0, variances / least)), (-1, count))
    mean = moving_total(logs, side, xp) / side
    scatter = xp.clip(moving_total(logs * logs, side, xp) / side - mean * mean, min=_LEAST_SCATTER)
    t = xp.abs(mean[:, side:] - mean[:, :-side]) / xp.sqrt((scatter[:, side:] + scatter[:, :-side]) / (side - 1))
    edge = full((rows * orders, side), xp.nan, t, xp)
    return xp.reshape(xp.concat([edge, t, edge], axis=-1), (rows, orders, -1))


def _threshold(chance: np.ndarray, side: int) -> np.ndarray:
    """The |t| that is exceeded with each series' `chance`, as (series, 1, 1)."""
    from scipy.special import stdtrit

    return -stdtrit(2 * side - 2, chance / 2)[:, None, None]


def _is_peak(score: Array, reach: int, xp: Namespace) -> Array:
    """Whether each entry is the first of the highest within `reach` places."""
    rows, count = score.shape
    edge = full((rows, reach), -xp.inf, score, xp)
    highest, covered = xp.concat([edge, score, edge], axis=-1), 1
    while covered < reach:  # the maximum over `reach` entries, by doubling
        shift = min(covered, reach - covered)
        highest, covered = xp.maximum(highest[:, :-shift], highest[:, shift:]), covered + shift
    return (score > highest[:, :count]) & (score >= highest[:, reach + 1 :])
