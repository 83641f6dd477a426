"""The spectral and wavelet methods and the detrending steps, as the formulas read."""

import numpy as np
from scipy import optimize, signal, special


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


def gaussian_wavelet(t, order):
    """The order-th derivative of exp(−t²/2)."""
    return (-1) ** order * special.eval_hermitenorm(order, t) * np.exp(-t * t / 2)


def haar_wavelet(t, order):
    box = np.floor(t)
    return np.where((box >= 0) & (box <= order + 1), (-1.0) ** box * special.comb(order + 1, box), 0.0)


def cwt(x, scale, wavelet, order):
    i = np.arange(len(x))
    return wavelet((i - i[:, None]) / scale, order) @ (x - x.mean()) / scale


def wtmm_lines(x, ladder, order, reach):
    """For each scale of the ladder, {position: (coefficient, supremum, position at the finest scale)}."""
    lines, finer = {}, {}
    for scale in ladder:
        w = scale * cwt(x, scale, gaussian_wavelet, order)
        edge = int(np.ceil(reach * scale))
        lines[scale] = {}
        for t in range(edge, len(x) - edge):
            if abs(w[t - 1]) < abs(w[t]) >= abs(w[t + 1]):
                alike = [place for place in finer if finer[place][0] * w[t] > 0]
                _, supremum, origin = finer[min(alike, key=lambda place: abs(place - t))] if alike else (0, 0, t)
                lines[scale][t] = w[t], max(abs(w[t]), supremum), origin
        finer = lines[scale]
    return lines


def wavelet_leaders(x, scale, low_pass, margin):
    """Each coefficient is the profile times a sampled wavelet, and belongs to the dyadic interval at its middle."""
    profile = np.append(0, np.cumsum(x - x.mean()))
    order = len(low_pass) // 2 - 1
    high_pass = low_pass[::-1] * (-1) ** np.arange(len(low_pass))
    coefficients, smoothing = {}, np.ones(1)
    for width in 2 ** np.arange(1, int(np.log2(scale)) + 1):
        wavelet, smoothing = (
            np.convolve(smoothing, signal.upfirdn([1], taps / np.sqrt(2), up=width // 2))
            for taps in (high_pass, low_pass)
        )
        weight = {2: scale == 2, 4: 0.95}.get(width, 1)
        for start in range(0, len(profile) - len(wavelet) + 1, width):
            coefficients[start + order * width, width] = weight * abs(wavelet @ profile[start : start + len(wavelet)])
    starts = [start for start, width in coefficients if width == scale][1:-1]
    return np.array(
        [
            max(value for (at, _), value in coefficients.items() if start - scale <= at < start + 2 * scale)
            for start in starts
            if margin <= (start + scale / 2 - order - 0.5) / len(x) <= 1 - margin
        ]
    )


def highpass_residual(x, sections, average, repeats=10):
    """The profile, continued by point reflections at its ends, after the recursive filter has run both ways."""
    period = np.cumsum(np.append(x, x[::-1]) - x.mean())
    long = np.tile(period, 2 * repeats + 1)
    forward = signal.sosfilt(sections, long)
    backward = signal.sosfilt(sections, (long if average else forward)[::-1])[::-1]
    return ((forward + backward) / 2 if average else backward)[repeats * len(period) :][: len(x)]


def svd_trend(x, embedding, rank):
    u, s, v = np.linalg.svd(np.lib.stride_tricks.sliding_window_view(x - x.mean(), embedding), full_matrices=False)
    leading = (u[:, :rank] * s[:rank] @ v[:rank])[::-1]
    return np.array([leading.diagonal(k).mean() for k in range(1 - len(leading), embedding)])


def sinusoids(x, periods):
    """The least-squares sinusoids, fitted beside a constant to the values that are present."""
    phases = 2 * np.pi * np.arange(len(x))[:, None] / np.array(periods)
    terms, present = np.hstack([np.ones((len(x), 1)), np.cos(phases), np.sin(phases)]), ~np.isnan(x)
    return terms[:, 1:] @ np.linalg.lstsq(terms[present], x[present])[0][1:]


def q_mean(values, q):
    return np.exp(np.mean(np.log(values))) if q == 0 else np.mean(np.asarray(values) ** q) ** (1 / q)
