"""The compiled twin of `kernels.moments`: sums of powers of the variances, gathered piece by piece."""

import numpy as np

from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.elementary import exp, exp_slope, log
from fts_engine.kernels.fused.lanes import (
    WIDE,
    WIDTH,
    Lanes,
    folded,
    larger,
    largest,
    load,
    load_wide,
    numbered,
    smaller,
    smallest,
    splat,
    store,
    total,
    where_less,
)
from fts_engine.kernels.moments import (
    BOTTOM,
    LIVE,
    NEAR_ZERO,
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


class Tallies:
    """Running sums over segments, for each (series, scale, order)."""

    def __init__(self, shape: tuple[int, int, int], q: np.ndarray) -> None:
        self.orders = shape[2]
        self._q = q
        self._plain = is_plain(q)
        self._rungs = ladder(q)
        self._state = np.zeros((*shape, SUMS + len(q)))

    def add(
        self, rows: slice, scales: np.ndarray, variances: np.ndarray, bounds: np.ndarray, copies: np.ndarray
    ) -> None:
        """Count in `variances` (order, segment), laid out by `list_segments` for these rows and scale numbers."""
        if self._plain:
            _add_plain(self._state[rows], scales, variances, bounds, copies)
        else:
            _add_powers(self._state[rows], scales, variances, bounds, copies, self._q, self._rungs)

    def results(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """F (series, q, s, order), and the numbers of segments and of flat ones (series, s, order)."""
        means, n_segments, n_flat = roots(self._state, self._q, np)
        return np.moveaxis(means, -1, 1), n_segments, n_flat


@compiled
def _add_plain(
    state: np.ndarray, scales: np.ndarray, variances: np.ndarray, bounds: np.ndarray, copies: np.ndarray
) -> None:
    for order in range(len(variances)):
        for k in range(len(scales)):
            for row in range(len(state)):
                first, stop = (
                    order * variances.shape[1] + bounds[k, row],
                    order * variances.shape[1] + bounds[k, row + 1],
                )
                sums = live = splat(0.0)
                for place in range(first, stop, WIDTH):
                    variance = _first(stop - place, load(variances, place))
                    sums += variance
                    live += where_less(0.0, variance, 1.0, 0.0)
                state[row, scales[k], order, SEGMENTS] += copies[k, row] * (stop - first)
                state[row, scales[k], order, LIVE] += copies[k, row] * total(live)
                state[row, scales[k], order, SUMS] += copies[k, row] * total(sums)


@compiled
def _add_powers(
    state: np.ndarray,
    scales: np.ndarray,
    variances: np.ndarray,
    bounds: np.ndarray,
    copies: np.ndarray,
    q: np.ndarray,
    rungs: np.ndarray,
) -> None:
    sums = np.empty((len(q), WIDTH))
    for order in range(len(variances)):
        for k in range(len(scales)):
            for row in range(len(state)):
                first, stop = (
                    order * variances.shape[1] + bounds[k, row],
                    order * variances.shape[1] + bounds[k, row + 1],
                )
                _add_group(state[row, scales[k], order], variances, first, stop, copies[k, row], q, rungs, sums)


@inlined
def _first(count: int, variances: Lanes) -> Lanes:
    """The variances, with 0 in the lanes from `count` on."""
    return variances if count >= WIDE else where_less(numbered(variances), count, variances, 0.0)


@inlined
def _add_group(
    tally: np.ndarray,
    variances: np.ndarray,
    first: int,
    stop: int,
    copies: int,
    q: np.ndarray,
    rungs: np.ndarray,
    sums: np.ndarray,
) -> None:
    high, low, live = splat(0.0), splat(np.inf), splat(0.0)
    for place in range(first, stop, WIDTH):
        variance = _first(stop - place, load(variances, place))
        high = larger(high, variance)
        low = where_less(0.0, variance, smaller(low, variance), low)
        live += where_less(0.0, variance, 1.0, 0.0)
    tally[SEGMENTS] += copies * (stop - first)
    if total(live) == 0:
        return
    _move_anchors(tally, np.log(largest(high)), np.log(smallest(low)), q)
    tally[LIVE] += copies * total(live)

    for k in range(len(q)):
        store(sums, k * WIDTH, splat(0.0))
    top, bottom, place = tally[TOP], tally[BOTTOM], first
    while stop - place > WIDTH:
        _climb(_first(stop - place, load_wide(variances, place)), top, bottom, q, rungs, sums)
        place += WIDE
    if place < stop:
        _climb(_first(stop - place, load(variances, place)), top, bottom, q, rungs, sums)
    for k in range(len(q)):
        tally[SUMS + k] += copies * total(load(sums, k * WIDTH))


@inlined
def _climb(variances: Lanes, top: float, bottom: float, q: np.ndarray, rungs: np.ndarray, sums: np.ndarray) -> None:
    """Add each power of the variances to its sums, going up the `ladder`."""
    powers = ratios = logs = where_less(0.0, variances, log(variances), top)
    rung, last_q = 0, 0.0
    while rung < len(rungs):
        k, how = rungs[rung, 0], rungs[rung, 1]
        relative = 0.5 * (logs - (top if q[k] > 0 else bottom))
        if abs(q[k]) < NEAR_ZERO:
            # The series is short: |q·ln F| is under 0.4 for any double.
            log_f = 0.5 * logs
            powers = where_less(0.0, variances, log_f * exp_slope(q[k] * log_f) if q[k] else log_f, 0.0)
        elif how == OWN:
            powers = where_less(0.0, variances, exp(q[k] * relative), 0.0)
        else:
            ratios = powers if how == SQUARE else exp((q[k] - last_q) * relative)
            powers *= ratios
        while True:
            store(sums, k * WIDTH, load(sums, k * WIDTH) + folded(powers))
            rung += 1
            if rung == len(rungs) or rungs[np.uintp(rung), 1] != SAME_RATIO:
                break
            k = rungs[np.uintp(rung), 0]
            powers *= ratios
        last_q = q[k]


@inlined
def _move_anchors(tally: np.ndarray, top: float, bottom: float, q: np.ndarray) -> None:
    """Keep each sum relative to the segment that dominates it, so that no power can overflow."""
    if tally[LIVE] > 0:
        top, bottom = max(top, tally[TOP]), min(bottom, tally[BOTTOM])
        for k in range(len(q)):
            shift = tally[TOP] - top if q[k] > 0 else tally[BOTTOM] - bottom
            if shift != 0 and abs(q[k]) >= NEAR_ZERO:
                tally[SUMS + k] *= np.exp(0.5 * q[k] * shift)
    tally[TOP], tally[BOTTOM] = top, bottom
