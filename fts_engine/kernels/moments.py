"""The q-th order mean of the segments' fluctuations: F_q = (mean of variance^(q/2))^(1/q).

A variance of NaN marks a place without a segment, and 0 a flat segment. Flat segments count as zero for q > 0
and are left out for q ≤ 0.
"""

import math

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, constant, count_true

# Below this |q|, a power differs so little from 1 that the difference must be summed by itself.
NEAR_ZERO = 1e-3

# The fields of a tally: the numbers of segments and of those that are not flat, the logarithms of the largest and of
# the smallest variance, and then a sum for each q. That is of the powers relative to the segment that dominates them,
# so that none can overflow; near q = 0 it is of (F^q − 1)/q, which for q = 0 is ln F.
SEGMENTS, LIVE, TOP, BOTTOM, SUMS = range(5)


# How a power is reached: by an exponential of its own, or as the previous power times a ratio. That ratio is a new
# exponential, or the previous power itself, or the same as last time.
OWN, NEW_RATIO, SQUARE, SAME_RATIO = range(4)
_RATIOS_KEPT = 3  # the ratio, its square and its cube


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


def tally(variances: Array, q: np.ndarray, rungs: np.ndarray, xp: Namespace) -> Array:
    """The tally (..., field) of variances (..., segment)."""
    live = variances > 0
    fields = [xp.astype(count_true(mask, xp), variances.dtype) for mask in (variances >= 0, live)]
    if is_plain(q):
        summed = xp.sum(xp.where(live, variances if q[0] == 2 else xp.sqrt(variances), 0.0), axis=-1)
        return xp.stack([*fields, xp.zeros_like(summed), xp.zeros_like(summed), summed], axis=-1)

    # Segments that do not count get the infinity whose power is 0.
    logs = xp.log(variances)
    for_positive, for_negative = xp.where(live, logs, -xp.inf), xp.where(live, logs, xp.inf)
    top, bottom = xp.where(fields[LIVE] > 0, xp.max(for_positive, axis=-1), 0.0), xp.min(for_negative, axis=-1)
    for_positive -= top[..., None]
    for_negative -= bottom[..., None]

    # The power on a rung is powers·ratios[taken − 1]. A dot product sums it without writing it out.
    sums, powers, ratios, taken, last = {}, logs, [logs], 0, 0.0
    for k, how in rungs.tolist():
        power = float(q[k])
        relative = for_positive if power > 0 else for_negative
        if abs(power) < NEAR_ZERO:
            log_f = 0.5 * xp.where(live, logs, 0.0)
            sums[k] = xp.sum(xp.expm1(power * log_f) / power if power else log_f, axis=-1)
        elif how == OWN:
            powers, taken = xp.exp(0.5 * power * relative), 0
            sums[k] = xp.sum(powers, axis=-1)
        else:
            if taken == _RATIOS_KEPT or (taken and how != SAME_RATIO):
                powers, taken = powers * ratios[taken - 1], 0
            if how != SAME_RATIO:
                ratios = [powers if how == SQUARE else xp.exp(0.5 * (power - last) * relative)]
            if taken == len(ratios):
                ratios.append(ratios[-1] * ratios[0])
            sums[k], taken = xp.vecdot(powers, ratios[taken]), taken + 1
        last = power
    return xp.stack([*fields, top, bottom, *(sums[k] for k in range(len(q)))], axis=-1)


def roots(tallies: Array, q: np.ndarray, xp: Namespace) -> tuple[Array, Array, Array]:
    """F as (..., q), and the numbers of segments and of flat ones as (...), from tallies (..., field)."""
    segments, live, top, bottom = (tallies[..., field, None] for field in (SEGMENTS, LIVE, TOP, BOTTOM))
    sums = tallies[..., SUMS:]
    if is_plain(q):
        means = xp.sqrt(sums / segments) if q[0] == 2 else sums / segments
    else:
        power = constant(q, tallies, xp)
        count = xp.where(power > 0, segments, live)
        log_scale = xp.where(xp.abs(power) < NEAR_ZERO, 0.0, 0.5 * xp.where(power > 0, top, bottom))
        lost = (count - live) / count if np.any((np.abs(q) < NEAR_ZERO) & (q != 0)) else None
        means = xp.exp(log_scale + log_root(sums / count, lost, power, xp))
    return means, xp.astype(segments[..., 0], xp.int64), xp.astype((segments - live)[..., 0], xp.int64)


def log_root(mean: Array, lost: Array, q: Array, xp: Namespace) -> Array:
    """ln F from the mean of a tally's terms. A q near 0, but not at it, needs the share `lost` to flat segments."""
    logs = xp.log(mean) / q
    if lost is not None:
        logs = xp.where(xp.abs(q) < NEAR_ZERO, xp.log1p(xp.maximum(q * mean - lost, -xp.ones_like(mean))) / q, logs)
    return xp.where(q == 0, mean, logs)


def is_plain(q: np.ndarray) -> bool:
    """For q = 2 or 1 alone the variances or their roots are the powers, and are summed as they are."""
    return q.tolist() in ([2], [1])
