"""The periodogram, its means in logarithmic bins, and the power law through them."""

import math
from functools import partial

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, constant, indices
from fts_engine.kernels.records import Records, by_length
from fts_engine.kernels.regression import fit_line


def hann_taper(length: int) -> np.ndarray:
    """Hann's window, scaled to a mean square of 1."""
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return taper / np.sqrt(np.mean(taper**2))


def periodogram(values: Array, xp: Namespace, window: str = "boxcar") -> Array:
    """|FFT|²/N at the frequencies j/N, for j from 1 to N/2. White noise has its variance as the mean."""
    length = values.shape[-1]
    if window == "hann":
        values = values * constant(hann_taper(length), values, xp)
    modes = xp.fft.rfft(values, axis=-1)[..., 1:]
    return (xp.real(modes) ** 2 + xp.imag(modes) ** 2) * (1.0 / length)


def rounding_power(values: Array, resolution: float, xp: Namespace) -> Array:
    """The periodogram's level, as a column, under which there is only rounding error. The values are not centred."""
    return resolution**2 * xp.vecdot(values, values)[:, None] / values.shape[-1]


def bin_edges(length: int, factor: float) -> np.ndarray:
    """The first j of each bin factor^n ≤ j < factor^(n+1) that holds a frequency j/N, and the end of the last."""
    end = max(length // 2, 1) + 1
    edges = np.ceil(factor ** np.arange(math.log(end, factor) + 1) - 1e-9)
    return np.unique(np.append(np.minimum(edges, end), end)).astype(np.int64)


def bin_frequencies(edges: np.ndarray, length: int) -> np.ndarray:
    """The geometric mean of each bin's frequencies."""
    log_factorials = np.array([math.lgamma(edge) for edge in edges])
    means = np.exp(np.diff(log_factorials) / np.diff(edges))
    return np.where(np.diff(edges) == 1, edges[:-1], means) / length


def binned_spectrum(
    records: Records,
    unit: Array,
    xp: Namespace,
    *,
    longest: int,
    factor: float,
    f_range: tuple[float, float],
    window: str,
) -> Arrays:
    """S in the bins of a record of length `longest`, and the power law through each record's own bins."""

    def analyse(values: Array) -> Arrays:
        length = values.shape[-1]
        power = periodogram(values - xp.mean(values, axis=-1, keepdims=True), xp, window)
        live = power > rounding_power(values, records.resolution, xp)
        means = partial(_bin_means, xp.log(xp.where(live, power, 1.0)), xp.astype(live, power.dtype), xp=xp)

        edges = bin_edges(length, factor)
        log_power, counts = means(edges)
        found = _power_law(bin_frequencies(edges, length), log_power, f_range, xp)
        if length != longest:
            shared = np.ceil(bin_edges(longest, factor) * length / longest - 1e-9)
            log_power, counts = means(np.clip(shared, 1, edges[-1]))
        return {**found, "S": xp.exp(log_power), "n_frequencies": counts}

    found = by_length(records, analyse, xp)
    return {
        **found,
        "S": found["S"] * unit[:, None] * unit[:, None],
        "intercept": found["intercept"] + 2.0 * xp.log(unit),
    }


def _bin_means(logs: Array, live: Array, edges: np.ndarray, xp: Namespace) -> tuple[Array, Array]:
    places = indices(np.minimum(edges - 1, logs.shape[-1]), logs, xp)
    total, count = (
        xp.diff(xp.take(xp.cumulative_sum(part, axis=-1, include_initial=True), places, axis=-1), axis=-1)
        for part in (logs, live)
    )
    return total / count, xp.astype(count, xp.int64)


def _power_law(frequencies: np.ndarray, log_power: Array, f_range: tuple[float, float], xp: Namespace) -> Arrays:
    inside = (frequencies >= f_range[0] * (1 - 1e-12)) & (frequencies <= f_range[1] * (1 + 1e-12))
    log_power = log_power + constant(np.where(inside, 0.0, np.nan), log_power, xp)
    f = constant(frequencies, log_power, xp)
    line = fit_line(xp.log(f), log_power, xp)
    used, fitted = xp.isfinite(log_power), line.points >= 2
    return {
        "beta": -line.slope,
        "h": (1.0 - line.slope) / 2.0,
        "intercept": line.intercept,
        "r2": line.r2,
        "f_min": xp.where(fitted, xp.min(xp.where(used, f, xp.inf), axis=-1), xp.nan),
        "f_max": xp.where(fitted, xp.max(xp.where(used, f, 0.0), axis=-1), xp.nan),
    }
