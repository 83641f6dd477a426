"""Fourier detrending: sinusoids fitted by least squares, and bands of the discrete Fourier transform.

A cycle that does not fit a whole number of times into the record leaks into every Fourier coefficient, so zeroing
the nearest ones would leave much of it. A fitted sinusoid takes all of it, and needs no value in a gap.
"""

import math
from collections.abc import Sequence

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, constant, count_true, indices
from fts_engine.kernels.spectral.periodogram import hann_taper, periodogram

# The background at a frequency is the median of the periodogram at log-spaced points within a factor of it.
_SAMPLES, _SPAN, _SPAN_AT_TOP = 65, 4.0, 1.5
_CENTRES_PER_OCTAVE = 4
# Chance lifts the highest of M ordinates to about ln M times their mean. The rest allows for the background's error.
_SAFETY, _ODDS = 2.0, 100.0
_REFINEMENTS = 4


def given_cycles(
    values: Array, xp: Namespace, *, periods: Sequence[float], modes: int, band: tuple[float, float] | None
) -> Arrays:
    """The ``trend`` made of sinusoids of these `periods`, the lowest `modes`, and the frequencies in `band`."""
    rows, length = values.shape
    rest, weight = _centred(values, xp)
    trend = xp.zeros_like(rest)
    if periods:
        phases = 2 * np.pi * np.arange(length) / np.array(periods)[:, None]
        waves = constant(np.concatenate([np.cos(phases), np.sin(phases), np.ones((1, length))]), values, xp)
        trend = _least_squares(waves, rest, weight, xp)[:, :-1] @ waves[:-1, :]
    j = np.arange(length // 2 + 1)
    low, high = band or (math.inf, math.inf)
    taken = (j > 0) & ((j <= modes) | ((j >= low * length - 1e-9) & (j <= high * length + 1e-9)))
    if taken.any():
        spectrum = xp.fft.rfft(rest - trend, axis=-1) * constant(taken, values, xp)
        trend = trend + xp.fft.irfft(spectrum, n=length, axis=-1)
    return {"trend": trend, "n_removed": indices(np.full(rows, len(periods) + taken.sum()), values, xp)}


def outstanding_cycles(values: Array, xp: Namespace, *, most: int) -> Arrays:
    """The ``trend`` made of the sinusoids that stand out from the spectrum, strongest first, and each ``period``.

    The search ends when no series has one left, so it waits for the device once for each.
    """
    rest, weight = _centred(values, xp)
    length = values.shape[-1]
    tapered = weight * constant(hann_taper(length), values, xp)  # keeps trends and other cycles out of each fit
    rounding = float(xp.finfo(values.dtype).eps) * xp.vecdot(rest, rest)[:, None]
    trend, periods = xp.zeros_like(rest), [xp.full_like(rest[:, 0], xp.nan)] * most
    for number in range(most):
        place, found = _strongest_peak(_centred(values - trend, xp)[0], rounding, xp)
        if not bool(xp.any(found)):
            break
        wave, count = _fitted_sinusoid(rest - trend, tapered, place, xp)
        trend = trend + xp.where(found[:, None], wave, 0.0)
        periods[number] = xp.where(found, length / count, xp.nan)
    period = xp.stack(periods, axis=-1)
    return {"trend": trend, "period": period, "n_removed": count_true(~xp.isnan(period), xp)}


def background(power: Array, places: np.ndarray, xp: Namespace) -> Array:
    """The mean that a periodogram would have at the frequencies `places`/N without its peaks."""
    top = power.shape[-1]
    span = np.clip(top / places[:, None], _SPAN_AT_TOP, _SPAN)
    around = np.rint(places[:, None] * span ** np.linspace(-1, 1, _SAMPLES)).astype(np.int64)
    around = np.maximum(np.minimum(around, 2 * top - around), 1)  # a spectrum is mirrored at the highest frequency
    samples = xp.take(power, indices(around.ravel() - 1, power, xp), axis=-1)
    ranked = xp.sort(xp.reshape(samples, (-1, *around.shape)), axis=-1)
    return ranked[..., _SAMPLES // 2] * (1 / math.log(2))


def _centred(values: Array, xp: Namespace) -> tuple[Array, Array]:
    """The values less their mean, and a weight of 1; both are 0 in a gap."""
    missing = xp.isnan(values)
    weight, values = xp.astype(~missing, values.dtype), xp.where(missing, 0.0, values)
    mean = xp.sum(values, axis=-1, keepdims=True) / xp.sum(weight, axis=-1, keepdims=True)
    return (values - mean) * weight, weight


def _strongest_peak(values: Array, rounding: Array, xp: Namespace) -> tuple[Array, Array]:
    """The j of the highest peak that stands out at a frequency j/N, and whether there is one."""
    power = periodogram(values, xp, "hann")
    top = power.shape[-1]
    nearest = np.rint(_CENTRES_PER_OCTAVE * np.log2(np.arange(1, top + 1)))
    level = background(power, 2 ** (np.arange(nearest[-1] + 1) / _CENTRES_PER_OCTAVE), xp)
    needed = xp.take(_SAFETY * math.log(_ODDS * top) * level + rounding, indices(nearest, power, xp), axis=-1)
    # A spectrum that only falls from its lowest frequency, as that of a trend does, has no peak.
    candidates = xp.where((power[:, 1:] > needed[:, 1:]) & (power[:, 1:] > power[:, :-1]), power[:, 1:], 0.0)
    return xp.astype(xp.argmax(candidates, axis=-1), power.dtype) + 2.0, xp.max(candidates, axis=-1) > 0


def _fitted_sinusoid(values: Array, weight: Array, count: Array, xp: Namespace) -> tuple[Array, Array]:
    """The best sinusoid with about `count` cycles in the record, and its own count, by Gauss-Newton steps."""
    length = values.shape[-1]
    angle = constant(2 * np.pi * ((np.arange(length) + 0.5) / length - 0.5), values, xp)
    for step in range(_REFINEMENTS + 1):
        cosine, sine = xp.cos(count[:, None] * angle), xp.sin(count[:, None] * angle)
        drifts = [angle * cosine, angle * sine] if step < _REFINEMENTS else []
        fitted = _least_squares(xp.stack([xp.ones_like(sine), cosine, sine, *drifts], axis=1), values, weight, xp)
        a, b = fitted[:, 1], fitted[:, 2]
        if drifts:  # an amplitude that drifts in quadrature is an error in the frequency
            size = xp.where((a == 0) & (b == 0), 1.0, a * a + b * b)
            count = count + xp.clip((b * fitted[:, 3] - a * fitted[:, 4]) / size, -0.5, 0.5)
    return a[:, None] * cosine + b[:, None] * sine, count


def _least_squares(terms: Array, values: Array, weight: Array, xp: Namespace) -> Array:
    """Coefficients (series, term) of `terms` (..., term, time). A repeated or vanishing term does no harm."""
    weighted = terms * weight[:, None, :]
    inverse = xp.linalg.pinv(weighted @ xp.matrix_transpose(terms), rtol=float(xp.finfo(values.dtype).eps) ** 0.75)
    return (inverse @ (weighted @ values[..., None]))[..., 0]
