"""Each random model's ensemble against its theory, within standard errors."""

import numpy as np
import pytest
from scipy import stats

import fts_engine as fts

generate = fts.generate
# About 100 means are compared here, so a correct model fails once in a thousand seeds.
ERRORS = 4.5


def assert_mean(samples, expected):
    """`samples` has one independent row for each series."""
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    np.testing.assert_array_less(np.abs(samples.mean(axis=0) - expected), ERRORS * error)


def products(x, y, lags):
    return np.stack([(x[:, : x.shape[1] - lag] * y[:, lag:]).mean(axis=1) for lag in lags], axis=1)


def spectral_alpha(x, low=0.0, high=0.5):
    """Each series' α from the slope of its log periodogram, which has no bias for a periodic Gaussian series."""
    f = np.fft.rfftfreq(x.shape[1])
    chosen = (low < f) & (f < high)
    slope = np.polyfit(np.log(f[chosen]), 2 * np.log(np.abs(np.fft.rfft(x)[:, chosen])).T, 1)[0]
    return (1 - slope) / 2


@pytest.mark.parametrize("hurst", [0.02, 0.3, 0.7, 0.98])
def test_fgn_and_fbm(hurst):
    lags, times = [0, 1, 2, 10, 100, 299], np.array([1, 10, 300])
    x = generate.fgn(300, hurst, size=800, seed=1).values
    assert_mean(products(x, x, lags), fts.theory.fgn_autocovariance(lags, hurst))
    assert_mean(generate.fbm(300, hurst, size=800, seed=1).values[:, times - 1] ** 2, times ** (2 * hurst))


def test_series_are_independent_of_each_other_and_of_other_models():
    x, y = generate.white(200, size=600, seed=1).values, generate.ar1(200, 0.0, size=600, seed=1).values
    assert_mean(products(x[::2], x[1::2], [0, 1]), 0)
    assert_mean(products(x, y, [0, 1]), 0)


def test_ar1():
    x = generate.ar1(50, 0.9, size=2000, seed=1).values
    assert_mean(x[:, :1] * x[:, [0, 1, 10]], 0.9 ** np.array([0, 1, 10]))


def test_pair():
    x, y = generate.fgn_pair(300, 0.6, 0.9, rho=-0.5, size=1000, seed=1).values
    assert_mean(products(x, y, [0, 1, 20]), -0.5 * fts.theory.fgn_autocovariance([0, 1, 20], 0.75))


@pytest.mark.parametrize(
    ("given", "truth"),
    [
        ("norm", stats.norm()),
        ("t(1.5)", stats.t(1.5)),
        (stats.expon, stats.expon()),
        (stats.poisson(2), stats.poisson(2)),
        (stats.Uniform(a=-1, b=3), stats.uniform(-1, 4)),
    ],
)
def test_white(given, truth):
    x, points = generate.white(200, given, size=200, seed=1).values, np.array([0.1, 1, 2.5])
    assert_mean((x[..., None] <= points).mean(axis=1), truth.cdf(points))
    centred = (x <= 1) - truth.cdf(1)
    assert_mean(products(centred, centred, [1, 2]), 0)


@pytest.mark.parametrize("alpha", [-0.5, 0.7, 2.5])
def test_fourier_filter(alpha):
    x = generate.fourier_filter(1001, alpha, size=200, seed=1)
    assert_mean(spectral_alpha(x.values), fts.theory.h(x, 2).item())


def test_crossover():
    x = generate.fourier_filter(4096, 0.9, crossover=20, size=200, seed=1).values
    assert_mean(spectral_alpha(x, low=1 / 20), 0.9)
    assert_mean(spectral_alpha(x, high=1 / 20), 0.5)
    log_power, above = 2 * np.log(np.abs(np.fft.rfft(x)[:, 1:401])), np.arange(205, 401) * 20 / 4096
    assert_mean(
        log_power[:, 204:].mean(axis=1) - log_power[:, :204].mean(axis=1), -0.8 * np.log(above).mean()
    )  # no jump


def test_makse():
    x, lags = generate.fourier_filter(4096, 0.8, variant="makse", size=200, seed=1).values, np.array([1, 2, 5, 30])
    variogram = np.stack([((x - np.roll(x, lag, axis=1)) ** 2).mean(axis=1) for lag in lags], axis=1)
    expected = 1 - (1 + lags**2) ** -0.2
    assert_mean(variogram[:, 1:] / variogram[:, :1], expected[1:] / expected[0])


@pytest.mark.parametrize("hurst", [0.2, 0.8])
def test_midpoint_displacement_and_wavelet_synthesis(hurst):
    x, scales = generate.midpoint_displacement(256, hurst, size=1000, seed=1).values, np.array([1, 8, 256])
    sums = np.stack([(x.reshape(1000, -1, s).sum(axis=-1) ** 2).mean(axis=1) for s in scales], axis=1)
    assert_mean(sums, scales ** (2 * hurst))

    x = generate.wavelet_synthesis(256, hurst, moments=1, size=1000, seed=1).values
    fine, coarse = ((np.diff(x.reshape(1000, -1, 2, s).sum(axis=-1)) ** 2).mean(axis=(1, 2)) for s in (1, 16))
    assert_mean(coarse - 16 ** (2 * hurst) * fine, 0)
    assert_mean((generate.wavelet_synthesis(256, hurst, size=1000, seed=1).values ** 2).mean(axis=1), 1)


def test_mrw():
    lambda2, scale, q, lags = 0.05, 100, np.array([1, 2, 3]), np.array([1, 5, 30, 150])
    x = generate.mrw(512, lambda2, scale, size=3000, seed=1).values
    assert_mean(products(x, x, [1, 2]), 0)
    # At one sample the moments have grown from those at the integral scale as h(q) says.
    normal_moments = np.array([np.sqrt(2 / np.pi), 1, np.sqrt(8 / np.pi)])
    growth = scale ** (q * (0.5 - fts.theory.mrw_h(q, lambda2)))
    assert_mean((np.abs(x[..., None]) ** q).mean(axis=1), normal_moments * growth)
    logs = np.log(np.abs(x)) + lambda2 * np.log(scale) + (np.euler_gamma + np.log(2)) / 2
    assert_mean(products(logs, logs, lags), lambda2 * np.maximum(np.log(scale / (lags + 1)), 0))


def test_surface():
    z = generate.fractional_surface((9, 13), 0.8, size=600, seed=1).values
    steps = np.stack([z[:, 4, 4] - z[:, 4, 5], z[:, 1, 1] - z[:, 4, 5], z[:, 8, 0] - z[:, 0, 12]], axis=1)
    assert_mean(steps**2, np.array([1, 25, 208]) ** 0.8)


def test_schreiber_schmitz():
    x = generate.schreiber_schmitz(1024, "expon", gamma=0.4, size=30, seed=1)
    assert x.converged.all()
    assert 0 < x.spectral_error.max() < 0.05
    assert_mean(spectral_alpha(x.values, high=0.1), fts.theory.h(x, 2).item())
    assert_mean((x.values[..., None] <= [0.1, 1, 3]).mean(axis=1), stats.expon.cdf([0.1, 1, 3]))


def test_schreiber_schmitz_says_when_it_fails():
    with pytest.warns(fts.SeriesWarning, match="2 of 2 series did not converge"):
        x = generate.schreiber_schmitz(512, max_iter=2, size=2, seed=1)
    assert x.iterations.values.tolist() == [2, 2]
    with pytest.warns(fts.SeriesWarning, match="miss their spectrum"):
        assert generate.schreiber_schmitz(512, "cauchy", gamma=0.1, seed=1).converged.all()
