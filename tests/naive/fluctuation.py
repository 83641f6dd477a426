"""Fluctuation analysis as the formulas read, one segment at a time, in extended precision."""

import numpy as np

LONG = np.longdouble


def runs(x):
    """(first, stop) of each stretch without NaN."""
    edges = np.flatnonzero(np.diff(np.isnan(x), prepend=True, append=True))
    return edges.reshape(-1, 2).tolist()


def segment_starts(x, s, both_ends=True, overlap=0.0):
    step = 1 if overlap == "max" else max(1, int(s * (1 - overlap) + 1e-9))
    starts = []
    for first, stop in runs(x):
        starts += range(first, stop - s + 1, step)
        if both_ends:
            starts += range(stop - s, first - 1, -step)
    return starts


def q_mean(variances, q):
    """F_q from the segments' variances; flat segments are given as 0."""
    variances = np.asarray(variances, LONG)
    if q <= 0:
        variances = variances[variances > 0]
    if not variances.size:
        return np.nan
    if q == 0:
        return float(np.exp(np.mean(np.log(variances)) / 2))
    return float(np.mean(variances ** LONG(q / 2)) ** (1 / LONG(q)))


def detrended(y, order):
    """y (..., s) less its least-squares polynomial, by Gram-Schmidt: LAPACK has no extended precision."""
    t = np.linspace(LONG(-1), LONG(1), y.shape[-1])
    basis = []
    for degree in range(order + 1):
        power = t**degree
        for known in basis * 2:
            power = power - known * (known @ power)
        basis.append(power / np.sqrt(power @ power))
    for known in basis * 2:
        y = y - (y @ known)[..., None] * known
    return y


def dfa_variances(x, s, order, both_ends=True, overlap=0.0):
    x = np.asarray(x, LONG)
    centred = x - np.nanmean(x)
    centred -= np.nanmean(centred)
    starts = segment_starts(x, s, both_ends, overlap)
    if not starts:
        return np.empty(0)
    index = np.array(starts)[:, None] + np.arange(s)
    # The profile before a segment is a constant that the fit removes; leaving it out keeps the digits.
    variances = np.mean(detrended(np.cumsum(centred[index], axis=-1), order) ** 2, axis=-1)
    constant = np.ptp(x[index[:, 1:]], axis=-1) == 0
    return np.where(constant & (order > 0), 0, variances)


def mfdfa(x, scales, q, order, both_ends=True, overlap=0.0):
    """F as (q, s) for one series."""
    per_scale = [dfa_variances(x, s, order, both_ends, overlap) for s in scales]
    return np.array([[q_mean(variances, moment) for variances in per_scale] for moment in q])
