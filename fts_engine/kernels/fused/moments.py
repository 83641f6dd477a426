"""The compiled twin of `kernels.moments`: sums of powers of the variances, gathered piece by piece."""

import numpy as np

from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.elementary import LN_2, exp2, exp2_slope, log2
from fts_engine.kernels.fused.lanes import (
    WIDE,
    WIDTH,
    Lanes,
    folded,
    lane,
    larger,
    largest,
    load,
    load_wide,
    numbered,
    smaller,
    smallest,
    splat,
    sqrt,
    store,
    total,
    where_less,
)
from fts_engine.kernels.fused.workspace import scratch
from fts_engine.kernels.moments import (
    BOTTOM,
    LIVE,
    NEAR_ZERO,
    NEW_RATIO,
    OWN,
    SAME_RATIO,
    SEGMENTS,
    SQUARE,
    SUMS,
    TOP,
    is_plain,
    ladder,
    roots,
)

OVERREAD = WIDE  # places that must exist after the last variance
_PIECE = 512  # variances whose powers stay in the fastest cache


class Tallies:
    """Running sums over segments, for each (series, scale, order)."""

    def __init__(self, shape: tuple[int, int, int], q: np.ndarray) -> None:
        self.orders = shape[2]
        self._q = q
        self._plain = is_plain(q)
        self.rooted = q.tolist() == [1]
        self._rungs = ladder(q)
        self.state = np.zeros((*shape, SUMS + len(q)))

    def add(
        self, rows: slice, scales: np.ndarray, variances: np.ndarray, bounds: np.ndarray, copies: np.ndarray
    ) -> None:
        """Count in `variances` (order, segment), laid out by `list_segments` for these rows and scale numbers."""
        if self._plain:
            _add_plain(self.state[rows], scales, variances, bounds, copies, self.rooted)
        else:
            work = scratch.floats("powers", 5 * (_PIECE + WIDE)).reshape(5, -1)
            _add_powers(self.state[rows], scales, variances, bounds, copies, self._q, self._rungs, work)

    def results(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """F (series, q, s, order), and the numbers of segments and of flat ones (series, s, order)."""
        means, n_segments, n_flat = roots(self.state, self._q, np)
        return np.moveaxis(means, -1, 1), n_segments, n_flat


@compiled
def _add_plain(
    state: np.ndarray, scales: np.ndarray, variances: np.ndarray, bounds: np.ndarray, copies: np.ndarray, rooted: bool
) -> None:
    for order in range(len(variances)):
        for k in range(len(scales)):
            for row in range(len(state)):
                group, tally = variances[order, bounds[k, row] : bounds[k, row + 1]], state[row, scales[k], order]
                sums = live = splat(0.0)
                for at in range(0, len(group), WIDTH):
                    variance = _first(len(group) - at, load(group, at))
                    sums += sqrt(variance) if rooted else variance
                    live += where_less(0.0, variance, 1.0, 0.0)
                tally[SEGMENTS] += copies[k, row] * len(group)
                tally[LIVE] += copies[k, row] * total(live)
                tally[SUMS] += copies[k, row] * total(sums)


@compiled
def _add_powers(
    state: np.ndarray,
    scales: np.ndarray,
    variances: np.ndarray,
    bounds: np.ndarray,
    copies: np.ndarray,
    q: np.ndarray,
    rungs: np.ndarray,
    work: np.ndarray,
) -> None:
    for order in range(len(variances)):
        for k in range(len(scales)):
            for row in range(len(state)):
                group, tally = variances[order, bounds[k, row] : bounds[k, row + 1]], state[row, scales[k], order]
                tally[SEGMENTS] += copies[k, row] * len(group)
                if _move_anchors(tally, group, copies[k, row], q):
                    for first in range(0, len(group), _PIECE):
                        _climb(tally, group[first : first + _PIECE], copies[k, row], q, rungs, work)


@inlined
def _first(count: int, variances: Lanes) -> Lanes:
    """The variances, with 0 in the lanes from `count` on."""
    return variances if count >= WIDE else where_less(numbered(variances), count, variances, 0.0)


@inlined
def _move_anchors(tally: np.ndarray, variances: np.ndarray, copies: int, q: np.ndarray) -> bool:
    """Keep each sum relative to the segment that dominates it, so that no power can overflow. False if all are flat."""
    high, low, live = splat(0.0), splat(np.inf), splat(0.0)
    for at in range(0, len(variances), WIDTH):
        variance = _first(len(variances) - at, load(variances, at))
        high = larger(high, variance)
        low = smaller(low, where_less(0.0, variance, variance, np.inf))
        live += where_less(0.0, variance, 1.0, 0.0)
    if total(live) == 0:
        return False
    ends = LN_2 * log2(where_less(numbered(high), 1.0, largest(high), smallest(low)))
    top, bottom = lane(ends, 0), lane(ends, 1)
    if tally[LIVE] > 0:
        top, bottom = max(top, tally[TOP]), min(bottom, tally[BOTTOM])
        for k in range(len(q)):
            shift = tally[TOP] - top if q[k] > 0 else tally[BOTTOM] - bottom
            if shift != 0 and abs(q[k]) >= NEAR_ZERO:
                tally[SUMS + k] *= np.exp(0.5 * q[k] * shift)
    tally[TOP], tally[BOTTOM] = top, bottom
    tally[LIVE] += copies * total(live)
    return True


@inlined
def _climb(
    tally: np.ndarray, variances: np.ndarray, copies: int, q: np.ndarray, rungs: np.ndarray, work: np.ndarray
) -> None:
    """Add each power of the variances to its sum, going up the `ladder`. Each rung is a short loop of its own."""
    logs, below_top, above_bottom, powers, ratios = work[0], work[1], work[2], work[3], work[4]
    count, top, bottom = len(variances), tally[TOP] / LN_2, tally[BOTTOM] / LN_2
    for at in range(0, count, WIDE):
        variance = _first(count - at, load_wide(variances, at))
        exponent = log2(variance)
        store(logs, at, where_less(0.0, variance, exponent, 0.0))
        store(below_top, at, where_less(0.0, variance, exponent - top, -np.inf))
        store(above_bottom, at, where_less(0.0, variance, exponent - bottom, np.inf))

    rung, last_q = 0, 0.0
    while rung < len(rungs):
        k, how = np.uintp(rungs[rung, 0]), rungs[rung, 1]
        relative = below_top if q[k] > 0 else above_bottom
        if abs(q[k]) < NEAR_ZERO:
            tally[SUMS + k] += copies * _sum_near_zero(logs, count, q[k])
        elif how == OWN:
            tally[SUMS + k] += copies * _exponentials(relative, count, 0.5 * q[k], powers)
        else:
            if how == SQUARE:
                for at in range(0, count, WIDE):
                    store(ratios, at, load_wide(powers, at))
            elif how == NEW_RATIO:
                _exponentials(relative, count, 0.5 * (q[k] - last_q), ratios)
            if rung + 2 < len(rungs) and rungs[rung + 1, 1] == rungs[rung + 2, 1] == SAME_RATIO:
                for each, summed in enumerate(_three_steps(powers, ratios, count)):
                    tally[SUMS + rungs[rung + each, 0]] += copies * summed
                rung += 2
            else:
                tally[SUMS + k] += copies * _one_step(powers, ratios, count)
        last_q = q[rungs[rung, 0]]
        rung += 1


@inlined
def _sum_near_zero(logs: np.ndarray, count: int, q: float) -> float:
    """Σ(F^q − 1)/q. The series is short, as |q·log₂ F| is under 0.54 for any double."""
    sums = splat(0.0)
    for at in range(0, count, WIDTH):
        log_f = 0.5 * load(logs, at)
        sums += log_f * (exp2_slope(q * log_f) if q else splat(LN_2))
    return total(sums)


@inlined
def _exponentials(logs: np.ndarray, count: int, factor: float, out: np.ndarray) -> float:
    sums = splat(0.0)
    for at in range(0, count, WIDE):
        powers = exp2(factor * load_wide(logs, at))
        store(out, at, powers)
        sums += folded(powers)
    return total(sums)


@inlined
def _one_step(powers: np.ndarray, ratios: np.ndarray, count: int) -> float:
    sums = splat(0.0)
    for at in range(0, count, WIDE):
        power = load_wide(powers, at) * load_wide(ratios, at)
        store(powers, at, power)
        sums += folded(power)
    return total(sums)


@inlined
def _three_steps(powers: np.ndarray, ratios: np.ndarray, count: int) -> tuple[float, float, float]:
    first = second = third = splat(0.0)
    for at in range(0, count, WIDTH):
        power, ratio = load(powers, at), load(ratios, at)
        first += power * ratio
        power *= ratio * ratio
        second += power
        power *= ratio
        third += power
        store(powers, at, power)
    return total(first), total(second), total(third)
