"""IAAFT and false-discovery control, as the papers state them."""

import numpy as np


def spectral_error(surrogate, original):
    found, wanted = (np.abs(np.fft.rfft(values))[..., 1:] for values in (surrogate, original))
    return np.linalg.norm(found - wanted, axis=-1) / np.linalg.norm(wanted, axis=-1)


def iaaft(start, original, passes):
    amplitudes, series = np.abs(np.fft.rfft(original)), start
    for _ in range(passes):
        filtered = np.fft.irfft(amplitudes * np.exp(1j * np.angle(np.fft.rfft(series))), len(original))
        series = np.sort(original)[np.argsort(np.argsort(filtered))]
    return series


def benjamini_hochberg(p_values, rate):
    """Reject the k smallest, for the largest k with p(k) ≤ rate · k / m."""
    ordered = np.sort(p_values)
    passing = [p for k, p in enumerate(ordered, 1) if p <= rate * k / len(ordered)]
    return p_values <= max(passing, default=-1)
