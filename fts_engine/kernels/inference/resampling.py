"""A block bootstrap of fluctuation functions: stretches of time are drawn with their segments of every scale."""

from collections.abc import Sequence

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, arange, count_true, to_host
from fts_engine.kernels.fluctuation.function import VarianceKernel
from fts_engine.kernels.moments import NEAR_ZERO, ladder, log_root, roots, tally
from fts_engine.kernels.records import Records, integrated, normalised

STRETCHES = 32


def stretch_moments(
    records: Records,
    xp: Namespace,
    *,
    kernel: VarianceKernel,
    scales: Sequence[int],
    q: np.ndarray,
    integrate: int,
    passes: int,
) -> Arrays:
    """For a kernel of one order whose segments follow the time in so many `passes`, on the host.

    ``F`` (series, stretch, s, q), and over (series, stretch, s) the numbers of ``segments`` and of ``live`` ones, and
    the sums of the ``logs`` of their fluctuations and of those ``squared``.
    """
    records = integrated(normalised(records, xp)[0], integrate, xp)
    rungs, tallies, sums = ladder(q), [], []
    for variances in kernel(records, scales, xp):
        grouped = _by_stretch(variances[:, 0, :], passes, xp)
        tallies.append(tally(grouped, q, rungs, xp))
        logs = 0.5 * xp.log(xp.where(grouped > 0, grouped, 1.0))
        sums.append(xp.stack([xp.sum(logs, axis=-1), xp.vecdot(logs, logs)]))
    means, segments, flat = map(to_host, roots(xp.stack(tallies, axis=2), q, xp))
    logs, squared = to_host(xp.stack(sums, axis=-1)).astype(np.float64)
    return {
        "F": means.astype(np.float64),
        "segments": segments,
        "live": segments - flat,
        "logs": logs,
        "squared": squared,
    }


def _by_stretch(variances: Array, passes: int, xp: Namespace) -> Array:
    """(series, stretch, place) from (series, segment). A segment belongs to the stretch that holds its middle."""
    rows, places = variances.shape
    passes = 1 if places % passes else passes  # a scale without segments has a single place
    in_turn = xp.reshape(variances, (rows * passes, -1))
    absent = xp.isnan(in_turn)
    in_turn = xp.take_along_axis(in_turn, xp.argsort(xp.astype(absent, xp.int8), axis=-1, stable=True), axis=-1)
    bounds = (2 * arange(STRETCHES + 1, in_turn, xp) * count_true(~absent, xp)[:, None] + STRETCHES - 1) // (
        2 * STRETCHES
    )
    place = bounds[:, :-1, None] + arange(in_turn.shape[-1] // STRETCHES + 1, in_turn, xp)
    inside = place < bounds[:, 1:, None]
    taken = xp.take_along_axis(in_turn, xp.reshape(xp.where(inside, place, 0), (rows * passes, -1)), axis=-1)
    grouped = xp.reshape(xp.where(inside, xp.reshape(taken, place.shape), xp.nan), (rows, passes, STRETCHES, -1))
    return xp.reshape(xp.permute_dims(grouped, (0, 2, 1, 3)), (rows, STRETCHES, -1))


def resampled_logs(one: Arrays, q: np.ndarray, times: np.ndarray) -> np.ndarray:
    """ln F (draw, q, s) of one series' `stretch_moments`, with each stretch taken so many `times` (draw, stretch)."""

    def summed(values: np.ndarray) -> np.ndarray:
        return (times @ values.reshape(STRETCHES, -1)).reshape(-1, *values.shape[1:])

    counts = np.where(q > 0, one["segments"][..., None], one["live"][..., None])
    live = one["F"] > 0
    logs = np.log(np.where(live, one["F"], np.nan))
    anchor = np.where(q > 0, np.fmax.reduce(logs), np.fmin.reduce(logs))  # so that no power overflows
    relative = np.where(live, logs - anchor, 0.0)
    terms = np.where(
        np.abs(q) < NEAR_ZERO, np.where(q == 0, relative, np.expm1(q * relative) / q), np.exp(q * relative)
    )
    total = summed(counts)
    lost = summed(counts * ~live) / total if np.any((np.abs(q) < NEAR_ZERO) & (q != 0)) else None
    return np.swapaxes(anchor + log_root(summed(counts * live * terms) / total, lost, q, np), 1, 2)


def resampled_cumulants(one: Arrays, times: np.ndarray) -> np.ndarray:
    """The mean and the variance (draw, 2, s) of the logarithms, likewise."""
    count = times @ one["live"]
    mean = times @ one["logs"] / count
    return np.stack([mean, (times @ one["squared"] - count * mean**2) / (count - 1)], axis=1)
