"""Cycles in a record's values and in their variance."""

import numpy as np
from scipy import fft, ndimage

from fts_engine.inference.assumptions.distribution import autoregressive_residual, ranks

# A peak is a cycle if it stands this far above the median of its neighbours and holds a share of the variance.
# Noise reaches that height at one frequency in 8,000, and few can hold the share.
_NEIGHBOURS, _PEAK_HEIGHT = 10, 20.0
_SHARE_OF_VALUES, _SHARE_OF_LOUDNESS = 0.02, 0.005
_HARMONICS = np.arange(1, 4)
_PADDING = 4
_SLOW = 16  # loudness that changes over more values than this widens h(q)


def cycle_period(values: np.ndarray) -> float:
    """The period of the strongest peak that stands out of the spectrum, or NaN. It takes eight cycles to see one."""
    peak = _peak(_power(values), _SHARE_OF_VALUES, slice(8, None))
    return values.size / peak if peak else np.nan


def variance_period(values: np.ndarray) -> float:
    """The period of a cycle in the variance, if it changes the variance more than all other slow causes do; or NaN."""
    loudness = ranks(np.abs(autoregressive_residual(values)))
    power, slow = _power(loudness), slice(1, loudness.size // _SLOW)
    if not (peak := _peak(power, _SHARE_OF_LOUDNESS, slice(3, slow.stop))):
        return np.nan
    period, cycle = strongest_cycle(loudness, peak - 1, peak + 1)
    left = _power(loudness - cycle)
    others = np.sum(left[slow] - np.median(left[slow.stop :]) / np.log(2))  # above the level of white noise
    return period if power.sum() - left.sum() > others else np.nan


def strongest_cycle(values: np.ndarray, fewest: float, most: float = np.inf) -> tuple[float, np.ndarray]:
    """The period of the strongest sine with so many cycles in the record, and the fit of its first harmonics.

    `values` may have NaN.
    """
    present = ~np.isnan(values)
    centred, length = np.where(present, values - np.nanmean(values), 0.0), fft.next_fast_len(_PADDING * values.size)
    power = np.abs(fft.rfft(centred, length)) ** 2
    cycles = np.arange(power.size) * values.size / length
    top = min(int(np.argmax(power * ((cycles >= fewest) & (cycles <= most)))), power.size - 2)
    before, at, after = power[[top - 1, top, top + 1]]
    period = length / (top + np.clip(np.nan_to_num((before - after) / (2 * (before - 2 * at + after))), -0.5, 0.5))
    angles = 2 * np.pi / period * _HARMONICS[:, None] * np.arange(values.size)
    waves = np.concatenate([np.cos(angles), np.sin(angles)])
    waves -= waves[:, present].mean(axis=-1, keepdims=True)
    return float(period), np.linalg.lstsq((waves * present) @ waves.T, waves @ centred)[0] @ waves


def _power(values: np.ndarray) -> np.ndarray:
    return np.abs(fft.rfft(values - values.mean())) ** 2


def _peak(power: np.ndarray, share: float, among: slice) -> int:
    """The number of cycles of the highest peak `among` these, or 0."""
    peaks = power > np.maximum(_PEAK_HEIGHT * ndimage.median_filter(power, 2 * _NEIGHBOURS + 1), share * power.sum())
    return among.start + int(np.argmax((power * peaks)[among])) if peaks[among].any() else 0
