"""IAAFT, false-discovery control and two models of h(q), as the papers state them."""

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


def binomial_h(q, a, b):
    """For q other than 0."""
    return 1 / q - np.log(a**q + b**q) / (q * np.log(2))


def bifractal_h(q, alpha1, alpha2, q_cross, form):
    """From τ(q) = q·h − 1, for q other than 0."""
    if form == 1:
        tau = np.where(q <= q_cross, q * alpha1 - 1, q * alpha2 + q_cross * (alpha1 - alpha2) - 1)
    else:
        tau = np.where(q <= q_cross, q * alpha1 + q_cross * (alpha2 - alpha1) - 1, q * alpha2 - 1)
    return (tau + 1) / q


def least_bifractal_misfit(q, h, corners, form):
    """Try every corner. At each, h is linear in alpha2 and in the width, which must not be negative."""
    misfits = [np.sum((h - h.mean()) ** 2)]
    for corner in corners:
        design = np.stack([np.ones_like(q), bifractal_h(q, 1.0, 0.0, corner, form)], axis=1)
        alpha2_and_width = np.linalg.lstsq(design, h)[0]
        if alpha2_and_width[1] >= 0:
            misfits.append(np.sum((h - design @ alpha2_and_width) ** 2))
    return min(misfits)
