"""The local Whittle estimate: a power law fitted to the lowest frequencies of the periodogram alone."""

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, constant
from fts_engine.kernels.records import Records, by_length
from fts_engine.kernels.spectral.periodogram import periodogram, rounding_power
from fts_engine.kernels.spectral.tails import excess_kurtosis_of_steps

BOUNDS = (-0.5, 2.5)
BANDWIDTH_POWER = 0.65
_FEWEST = 3
_BEYOND = 3  # the frequencies from m to this many times m show a bend before it does much harm
_HALVINGS, _NEWTON_STEPS = 6, 4


def local_whittle_estimate(records: Records, unit: Array, xp: Namespace, *, m: int | None) -> Arrays:
    """``h`` and its ``standard_error`` from ``m`` frequencies, the same of the next ones, and ``kurtosis``."""
    return by_length(records, lambda values: _estimate(values, m, records.resolution, xp), xp)


def _estimate(values: Array, m: int | None, resolution: float, xp: Namespace) -> Arrays:
    length = values.shape[-1]
    m = min(m or int(length**BANDWIDTH_POWER), length // 2)
    power = periodogram(values - xp.mean(values, axis=-1, keepdims=True), xp)
    power = xp.where(power > rounding_power(values, resolution, xp), power, 0.0)
    h, error = _power_law(power, 0, m, xp)
    h_beyond, error_beyond = _power_law(power, m, min(_BEYOND * m, length // 2), xp)
    used = xp.full_like(h, m, dtype=xp.int64)
    found = {"h": h, "standard_error": error, "m": used, "h_beyond": h_beyond, "error_beyond": error_beyond}
    return {**found, "kurtosis": excess_kurtosis_of_steps(values, xp)}


def _power_law(power: Array, first: int, stop: int, xp: Namespace) -> tuple[Array, Array]:
    """The h that minimises Σ power · j^(2h − 1), with j over its geometric mean. That sum is convex in h."""
    nothing = constant(np.full(power.shape[0], np.nan), power, xp)
    if stop - first < _FEWEST:
        return nothing, nothing
    centred = np.log(np.arange(first + 1, stop + 1))
    centred -= centred.mean()
    band, logs = power[:, first:stop], constant(centred, power, xp)

    def weights(h: Array) -> Array:
        return band * xp.exp((2 * h[:, None] - 1) * logs)

    h, reach = xp.full_like(nothing, sum(BOUNDS) / 2), (BOUNDS[1] - BOUNDS[0]) / 2
    for _ in range(_HALVINGS):
        reach /= 2
        h = h - reach * xp.sign(weights(h) @ logs)
    for _ in range(_NEWTON_STEPS):
        now = weights(h)
        h = xp.clip(h - xp.clip((now @ logs) / (2 * now @ logs**2), -reach, reach), *BOUNDS)
    return h, xp.where(xp.isnan(h), h, 0.5 / float(np.linalg.norm(centred)))
