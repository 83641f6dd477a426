"""The periodogram, the autocorrelation and Whittle's likelihood as the formulas read."""

import numpy as np
from scipy import optimize, special


def periodogram(x):
    """Frequencies j/N for j = 1 to N/2, and |Σ x exp(−2πi f t)|²/N there."""
    f = np.arange(1, len(x) // 2 + 1) / len(x)
    return f, np.abs(np.exp(-2j * np.pi * np.outer(f, np.arange(len(x)))) @ (x - x.mean())) ** 2 / len(x)


def binned_spectrum(x, factor):
    f, power = periodogram(x)
    number = np.floor(np.log(f / f[0]) / np.log(factor) + 1e-9)
    return np.exp([[np.log(part[number == n]).mean() for n in np.unique(number)] for part in (f, power)])


def autocorrelation(x, max_lag):
    x = x - x.mean()
    return np.array([np.mean(x[: len(x) - lag] * x[lag:]) for lag in range(max_lag + 1)]) / np.mean(x * x)


def log_fgn_spectrum(f, hurst):
    """ln of (1 − cos 2πf) Σ_k |f + k|^(−2H−1), less its mean. The two halves of the sum are Hurwitz's zeta."""
    logs = np.log(np.sin(np.pi * f) ** 2 * (special.zeta(2 * hurst + 1, f) + special.zeta(2 * hurst + 1, 1 - f)))
    return logs - logs.mean()


def whittle(x):
    """H and its standard error."""
    j = np.arange(1, (len(x) - 1) // 2 + 1)
    f, power = j / len(x), np.abs(np.fft.fft(x)[j]) ** 2
    hurst = optimize.minimize_scalar(
        lambda h: np.sum(power / np.exp(log_fgn_spectrum(f, h))), bounds=(0.01, 0.999), options={"xatol": 1e-9}
    ).x
    score = (log_fgn_spectrum(f, hurst + 1e-6) - log_fgn_spectrum(f, hurst - 1e-6)) / 2e-6
    return hurst, np.sum(score**2) ** -0.5
