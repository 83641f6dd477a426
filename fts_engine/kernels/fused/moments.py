"""The compiled twin of `kernels.moments`: the tallies of groups of variances, and how two tallies are joined."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fts_engine.kernels.fused.compiler import compiled
from fts_engine.kernels.fused.lanes.elementary import LN_2, exp2, exp2_slope, log2
from fts_engine.kernels.fused.lanes.operations import (
    WIDE,
    WIDTH,
    folded,
    is_nan,
    joined,
    lane,
    larger,
    largest,
    load,
    numbered,
    read,
    smaller,
    smallest,
    splat,
    sqrt,
    store,
    total,
    where,
)
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced, when
from fts_engine.kernels.fused.workspace import scratch
from fts_engine.kernels.moments import BOTTOM, LIVE, NEAR_ZERO, SEGMENTS, SUMS, TOP, is_plain

OVERREAD = WIDE  # places that must exist after the last variance
Place = tuple[Any, ...]  # a group's number, scale, layer and copies, and whether it is abreast
Extent = tuple[Lanes, Lanes, Lanes]  # the largest and the smallest log₂ of the variances, and how many are not flat


class Groups(NamedTuple):
    """The variances of scale k and group g lie from bounds[k, g] to bounds[k, g + 1], and count copies[k, g] times.

    A group is one series. If `abreast`, it is eight series, one in each lane.
    """

    bounds: np.ndarray
    copies: np.ndarray
    abreast: bool = False


def tally(variances: np.ndarray, groups: Groups, q: np.ndarray) -> np.ndarray:
    """The tallies (series, scale, layer, field) of variances (layer, place). A layer is an order, say."""
    scales, count = groups.bounds.shape[0], groups.bounds.shape[1] - 1
    tallies = np.zeros((count * (WIDTH if groups.abreast else 1), scales, len(variances), SUMS + len(q)))
    if is_plain(q):
        _tally_plain(variances, *groups, q[0] == 1, tallies)
    else:
        logs = scratch.floats("logs", variances.shape[1])
        _tally_powers(variances, *groups, *_flights(tuple(q.tolist())), logs, np.empty(WIDTH * len(q)), tallies)
    return tallies


def combined(first: np.ndarray, second: np.ndarray, q: np.ndarray) -> np.ndarray:
    """The tally of the segments of two tallies (..., field)."""
    result = first + second
    if not is_plain(q):
        both = np.stack([first, second])
        both = np.where(both[..., LIVE, None] > 0, both, both[::-1] * np.isin(range(SUMS + len(q)), (TOP, BOTTOM)))
        result[..., TOP], result[..., BOTTOM] = both[..., TOP].max(axis=0), both[..., BOTTOM].min(axis=0)
        anchors = np.where(q > 0, TOP, BOTTOM)
        weights = np.exp(np.where(np.abs(q) < NEAR_ZERO, 0.0, 0.5 * q) * (both[..., anchors] - result[..., anchors]))
        result[..., SUMS:] = (both[..., SUMS:] * weights).sum(axis=0)
    return result


@lru_cache(maxsize=16)
def _flights(q: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The ascending q in evenly spaced flights, outwards from 0. Each needs two exponentials at most, and products.

    Returns for each its first q and its step, and its first place in q and its length.
    """
    sizes, places = [], []
    for direction in (1, -1):
        side = [place for place in range(len(q))[::direction] if (q[place] >= 0) == (direction > 0)]
        while side:
            first, length = q[side[0]], 1
            step = q[side[1]] - first if len(side) > 1 and abs(first) >= NEAR_ZERO else math.nan
            while length < len(side) and math.isclose(q[side[length]], first + length * step, rel_tol=1e-14):
                length += 1
            sizes.append((first, step if length > 1 and not math.isclose(step, first, rel_tol=1e-14) else first))
            places.append((side[0], length))
            side = side[length:]
    return np.array(sizes), np.array(places)


@compiled
def _tally_plain(
    variances: np.ndarray, bounds: np.ndarray, copies: np.ndarray, abreast: bool, rooted: bool, tallies: np.ndarray
) -> None:
    for layer in range(len(variances)):
        for k in range(len(bounds)):
            for group in range(bounds.shape[1] - 1):
                first, stop = bounds[k, group], bounds[k, group + 1]
                sums = live = splat(0.0)
                for at in range(first, stop, WIDE):
                    variance = _variances_at(variances, layer, at, stop)
                    sums, live = _with_plain(sums, live, sqrt(variance) if rooted else variance)
                place = (group, k, layer, copies[k, group], abreast)
                _write_counts(tallies, place, stop - first, live)
                _write_sum(tallies, place, SUMS, sums)


@compiled
def _tally_powers(
    variances: np.ndarray,
    bounds: np.ndarray,
    copies: np.ndarray,
    abreast: bool,
    sizes: np.ndarray,
    places: np.ndarray,
    logs: np.ndarray,
    sums: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """Each power is relative to the segment that dominates its sum, so that none can overflow."""
    for layer in range(len(variances)):
        for k in range(len(bounds)):
            for group in range(bounds.shape[1] - 1):
                first, stop, place = (
                    bounds[k, group],
                    bounds[k, group + 1],
                    (group, k, layer, copies[k, group], abreast),
                )
                extent = (splat(-np.inf), splat(np.inf), splat(0.0))
                for at in range(first, stop, WIDE):
                    extent = _take_logs(_variances_at(variances, layer, at, stop), logs, at - first, extent)
                top, bottom = _write_extent(tallies, place, stop - first, extent)

                for flight in range(len(sizes)):
                    q, step, start, length = _flight(sizes, places, flight)
                    anchor, direction = (top, 1) if q > 0 else (bottom, -1)
                    for rung in range(length):
                        store(sums, rung * WIDTH, splat(0.0))
                    for at in range(0, stop - first, WIDE):
                        if q == 0:
                            _add(sums, 0, _log_f(logs, at) * LN_2)
                        elif -NEAR_ZERO < q < NEAR_ZERO:
                            _add(sums, 0, _near_zero(_log_f(logs, at), q))
                        else:
                            power = _power(logs, at, anchor, q)
                            ratio = power if step == q else _power(logs, at, anchor, step)
                            for rung in range(length):
                                _add(sums, rung, power)
                                power *= ratio
                    for rung in range(length):
                        _write_sum(tallies, place, SUMS + start + direction * rung, load(sums, rung * WIDTH))


@traced
def _variances_at(variances: Table, layer: int, at: int, stop: int) -> Lanes:
    """With 0 in the lanes from `stop` on."""
    found = read(variances[layer], at, WIDE)
    return where(numbered(found) < stop - at, found, 0.0)


@traced
def _with_plain(sums: Lanes, live: Lanes, powers: Lanes) -> tuple[Lanes, Lanes]:
    return sums + folded(powers), live + folded(where(powers > 0.0, 1.0, 0.0))


@traced
def _take_logs(variances: Lanes, logs: Table, at: int, extent: Extent) -> Extent:
    """A flat segment gets NaN, whose powers are 0."""
    top, bottom, live = extent
    found = log2(variances)
    store(logs, at, where(variances > 0.0, found, np.nan))
    top = larger(top, folded(where(variances > 0.0, found, -np.inf), larger))
    bottom = smaller(bottom, folded(where(variances > 0.0, found, np.inf), smaller))
    return top, bottom, live + folded(where(variances > 0.0, 1.0, 0.0))


@traced
def _flight(sizes: Table, places: Table, flight: int) -> tuple[float, float, int, int]:
    return sizes[flight, 0], sizes[flight, 1], places[flight, 0], places[flight, 1]


@traced
def _power(logs: Table, at: int, anchor: Lanes, q: float) -> Lanes:
    return exp2((read(logs, at, WIDE) - joined([anchor, anchor])) * (0.5 * q))


@traced
def _log_f(logs: Table, at: int) -> Lanes:
    found = read(logs, at, WIDE)
    return where(is_nan(found), 0.0, 0.5 * found)


@traced
def _near_zero(log_f: Lanes, q: float) -> Lanes:
    """(F^q − 1)/q. The series is short, as |q·log₂ F| is under 0.54 for any double."""
    return log_f * exp2_slope(q * log_f)


@traced
def _add(sums: Table, rung: int, terms: Lanes) -> None:
    store(sums, rung * WIDTH, load(sums, rung * WIDTH) + folded(terms))


def _write(tallies: Table, place: Place, field: int, of_each: Lanes, of_all: float) -> None:
    """Set a field for each of the series abreast, or else for the one series that all lanes belong to."""
    group, k, layer, _, abreast = place
    with when(abreast):
        stride = tallies.shape[1] * tallies.shape[2] * tallies.shape[3]
        first = tallies[group * WIDTH, k, layer]
        for each in range(WIDTH):
            first[each * stride + field] = lane(of_each, each)
    with when(~abreast):
        tallies[group, k, layer][field] = of_all


@traced
def _write_sum(tallies: Table, place: Place, field: int, terms: Lanes) -> None:
    terms = terms * place[3]
    _write(tallies, place, field, terms, total(terms))


@traced
def _write_counts(tallies: Table, place: Place, count: int, live: Lanes) -> None:
    _write_sum(tallies, place, SEGMENTS, splat(count * (1.0 / WIDTH)))
    _write_sum(tallies, place, LIVE, live)


@traced
def _write_extent(tallies: Table, place: Place, count: int, extent: Extent) -> tuple[Lanes, Lanes]:
    """Returns each lane's anchors."""
    _write_counts(tallies, place, count, extent[2])
    anchors = []
    for field, ends, across in ((TOP, extent[0], largest), (BOTTOM, extent[1], smallest)):
        ends = where(place[4], ends, splat(across(ends)))
        ends = where(is_nan(ends - ends), 0.0, ends)
        _write(tallies, place, field, LN_2 * ends, LN_2 * lane(ends, 0))
        anchors.append(ends)
    return anchors[0], anchors[1]
