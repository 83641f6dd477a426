"""The q-th order mean of the segments' fluctuations: F_q = (mean of variance^(q/2))^(1/q).

A variance of NaN marks a place without a segment, and 0 a flat segment. Flat segments count as zero for q > 0
and are left out for q ≤ 0.
"""

import math

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, count_true

# Below this |q|, a power differs so little from 1 that the difference must be summed by itself.
NEAR_ZERO = 1e-3


# How a power is reached: by an exponential of its own, or as the previous power times a ratio. That ratio is a new
# exponential, or the previous power itself, or the same as last time.
OWN, NEW_RATIO, SQUARE, SAME_RATIO = range(4)


def ladder(q: np.ndarray) -> np.ndarray:
    """Rows of (place in q, how its power is reached), outwards from 0: evenly spaced q need few exponentials."""
    rungs = [(k, OWN) for k in np.flatnonzero(np.abs(q) < NEAR_ZERO)]
    for side in (np.flatnonzero(q >= NEAR_ZERO), np.flatnonzero(q <= -NEAR_ZERO)):
        side = side[np.argsort(np.abs(q[side]))]
        steps, ratio = np.diff(q[side]).tolist(), math.nan
        rungs += [(k, OWN) for k in side[:1]]
        for place, step in enumerate(steps):
            if _same(step, ratio):
                how = SAME_RATIO
            elif _same(step, q[side[place]]):
                how, ratio = SQUARE, step
            elif place + 1 < len(steps) and _same(step, steps[place + 1]):
                how, ratio = NEW_RATIO, step
            else:
                how, ratio = OWN, math.nan
            rungs.append((side[place + 1], how))
    return np.array(rungs, dtype=np.int64)


def _same(step: float, other: float) -> bool:
    return math.isclose(step, other, rel_tol=1e-13)


def q_means(variances: Array, q: np.ndarray, xp: Namespace) -> tuple[Array, Array, Array]:
    """F as (..., q), and the numbers of segments and of flat ones as (...), from variances (..., segment)."""
    live = variances > 0
    n_live = count_true(live, xp)
    n_segments = count_true(variances >= 0, xp)
    weight = xp.astype(live, variances.dtype)
    live_count = xp.astype(n_live, variances.dtype)
    all_count = xp.astype(n_segments, variances.dtype)

    # Powers are taken relative to the segment that dominates them, so none can overflow.
    log_f = 0.5 * xp.log(xp.where(live, variances, 1.0))
    top = xp.where(n_live > 0, xp.max(xp.where(live, log_f, -xp.inf), axis=-1), 0.0)
    bottom = xp.where(n_live > 0, xp.min(xp.where(live, log_f, xp.inf), axis=-1), 0.0)
    below_top, above_bottom = (log_f - top[..., None]) * weight, (log_f - bottom[..., None]) * weight

    means = []
    for power in map(float, q):
        anchor, relative, count = (top, below_top, all_count) if power > 0 else (bottom, above_bottom, live_count)
        if power == 0:
            log_mean = xp.sum(relative, axis=-1) / count
        elif abs(power) < NEAR_ZERO:
            log_mean = xp.log1p((xp.sum(xp.expm1(power * relative), axis=-1) + (live_count - count)) / count) / power
        else:
            log_mean = xp.log(xp.vecdot(xp.exp(power * relative), weight) / count) / power
        means.append(xp.exp(anchor + log_mean))
    return xp.stack(means, axis=-1), n_segments, n_segments - n_live
