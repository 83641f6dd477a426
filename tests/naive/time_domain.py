"""The time-domain estimators as their formulas read, one segment at a time, in extended precision."""

from math import comb

import numpy as np
from scipy import stats

from tests.naive.fluctuation import LONG, detrended, dfa_variances, q_mean, runs, segment_starts


def span_starts(x, s, width, both_ends=True, overlap=0.0):
    """Starts of stretches of `width` values that lie as far apart as segments of `s` do."""
    step = 1 if overlap == "max" else max(1, int(s * (1 - overlap) + 1e-9))
    starts = []
    for first, stop in runs(x):
        starts += range(first, stop - width + 1, step)
        if both_ends:
            starts += range(stop - width, first - 1, -step)
    return starts


def centred(x):
    x = np.asarray(x, LONG) - np.nanmean(np.asarray(x, LONG))
    return x - np.nanmean(x)


def profiles(x, s, width, **cuts):
    x = centred(x)
    return [np.cumsum(x[start : start + width]) for start in span_starts(x, s, width, **cuts)]


def fa(x, s, **cuts):
    return [y[-1] ** 2 for y in profiles(x, s, s, **cuts)]


def haar(x, s, order, **cuts):
    weights = np.array([(-1) ** k * comb(order + 1, k) for k in range(order + 2)])
    return [(weights @ y.reshape(-1, s).mean(axis=1)) ** 2 for y in profiles(x, s, (order + 2) * s, **cuts)]


def _moving_average(x, s, position, **cuts):
    return [
        np.mean((y[position : position + s] - np.lib.stride_tricks.sliding_window_view(y, s).mean(axis=1)) ** 2)
        for y in profiles(x, s, 2 * s - 1, **cuts)
    ]


def cma(x, s, **cuts):
    return _moving_average(x, s, (s - 1) // 2, **cuts)


def bma(x, s, **cuts):
    return _moving_average(x, s, s - 1, **cuts)


def mdfa(x, s, order, **cuts):
    residuals = [detrended(y, order) for y in profiles(x, s, s, **cuts)]
    return [np.mean((r[s // 2 :] - r[: s - s // 2]) ** 2) for r in residuals]


def rescaled_range(x, s, **cuts):
    segments = [centred(x[start : start + s]) for start in segment_starts(x, s, **cuts)]
    return [(np.ptp(np.cumsum(segment)) / np.std(segment)) ** 2 for segment in segments]


def structure_function(x, s, **cuts):
    return [np.sum(x[start : start + s], dtype=LONG) ** 2 for start in segment_starts(x, s, **cuts)]


def fluctuation(method, x, scales, q, **options):
    """F as (q, s), from one of the functions above."""
    per_scale = [method(x, s, **options) for s in scales]
    return np.array([[q_mean(variances, moment) for variances in per_scale] for moment in q])


def covariances(x, y, s, order, **cuts):
    missing = np.isnan(x) | np.isnan(y)
    pairs = zip(*(profiles(np.where(missing, np.nan, each), s, s, **cuts) for each in (x, y)), strict=True)
    return np.array([np.mean(detrended(a, order) * detrended(b, order)) for a, b in pairs])


def signed_moment(values, q):
    return np.mean(np.sign(values) * np.abs(values) ** LONG(q / 2))


def dcca_coefficient(x, y, s, q, order, **cuts):
    x, y = x + 0 * y, y + 0 * x  # a value missing in one is missing in both
    xy, xx, yy = (signed_moment(covariances(a, b, s, order, **cuts), q) for a, b in ((x, y), (x, x), (y, y)))
    return float(xy / np.sqrt(xx * yy))


def surface(z, s, order, **cuts):
    """The variance in each square without a missing value."""
    z = centred(z).astype(float)
    i, j = (grid.ravel() / s for grid in np.indices((s, s)))
    terms = np.stack([i**a * j**b for a in range(order + 1) for b in range(order + 1 - a)], axis=1)
    tops, lefts = (segment_starts(np.zeros(side), s, **cuts) for side in z.shape)
    squares = [z[top : top + s, left : left + s] for top in tops for left in lefts]
    walks = [square.cumsum(axis=0).cumsum(axis=1).ravel() for square in squares if not np.isnan(square).any()]
    return [np.mean((walk - terms @ np.linalg.lstsq(terms, walk)[0]) ** 2) for walk in walks]


def continuous_dfa(x, scales, order, window, significance):
    """F and F_total (time, s), score and change (time), after every scales[0] values."""
    ends = {s: np.array(segment_starts(x, s, both_ends=False)) + s for s in scales}
    variances = {s: dfa_variances(x, s, order, both_ends=False).astype(float) for s in scales}

    def score(border):
        found = [np.nan]
        for s in scales:
            done, side, logs = np.sum(ends[s] <= border), window // s, np.log(variances[s])
            if side <= done <= logs.size - side:
                t = stats.ttest_ind(logs[done - side : done], logs[done : done + side]).statistic
                tests = np.sum(~np.isnan(x)) // s * len(scales)
                found.append(abs(t) / stats.t.isf(significance / tests / 2, 2 * side - 2))
        return np.fmax.reduce(found)

    step = scales[0]
    times, reach = np.arange(step, len(x) + 1, step), window // step
    at_borders = np.array([score(border) for border in ends[step]])
    scores, changes = np.full(times.size, np.nan), np.zeros(times.size, bool)
    for k, place in enumerate(np.searchsorted(times, ends[step])):
        if place < times.size:
            first = max(0, k - reach)
            scores[place] = at_borders[k]
            changes[place] = at_borders[k] > 1 and first + np.nanargmax(at_borders[first : k + reach + 1]) == k
    so_far = [[variances[s][ends[s] <= time] for s in scales] for time in times]
    f = np.array([[q_mean(each, 2) for each in row] for row in so_far])
    return f, np.sqrt([[each.sum() for each in row] for row in so_far] * np.array(scales)), scores, changes
