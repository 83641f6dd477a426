"""What holds to rounding: the covariances of the linear models, and the cascades' scaling."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fts_engine as fts
from fts_engine.kernels.models import circulant, filtering, gaussian, refinement, surfaces
from fts_engine.kernels.wavelets.daubechies import MOST_MOMENTS, daubechies
from tests.naive import models as naive

EXTREME_H = [1e-6, 0.01, 0.3, 0.5, 0.7, 0.99, 1 - 1e-9]
Q = np.array([-5.0, -1, 0, 1, 2, 5])


@given(st.integers(2, 70), st.sampled_from(EXTREME_H))
def test_fgn_has_its_covariance(n, hurst):
    np.testing.assert_allclose(naive.exact_covariance(gaussian.fgn, n, hurst), naive.fgn_matrix(n, hurst), atol=1e-13)


@pytest.mark.parametrize("hurst", EXTREME_H)
def test_fgn_covariance_keeps_its_digits_at_long_lags(hurst):
    lags = [0, 1, -1, 2, 3, 63, 64, 1000, 10**6, 10**9]
    expected = [naive.fgn_covariance(lag, hurst) for lag in lags]
    np.testing.assert_allclose(fts.theory.fgn_autocovariance(lags, hurst), expected, rtol=1e-13)


@pytest.mark.parametrize("hurst", [0.001, 0.999, 1 - 1e-7])
def test_long_fgn_is_exact(hurst):
    n = 2**20
    power = (gaussian._fgn_amplitudes(n, hurst).reshape(-1, 2) ** 2).sum(axis=1) / (2 * n)
    assert power.min() > 0  # nothing had to be clipped
    lags = [0, 1, 2, 1000, n - 1]
    np.testing.assert_allclose(np.fft.irfft(power)[lags], [naive.fgn_covariance(k, hurst) for k in lags], atol=1e-13)


@pytest.mark.parametrize("phi", [-0.9, 0.0, 0.5, 0.9999])
def test_ar1_is_stationary_from_its_first_value(phi):
    lags = np.abs(np.subtract.outer(np.arange(150), np.arange(150)))
    np.testing.assert_allclose(naive.exact_covariance(gaussian.ar1, 150, phi), phi**lags, atol=1e-13)


@pytest.mark.parametrize(("hurst_y", "rho"), [(0.6, 1.0), (0.9, -0.6), (0.2, 0.5)])
def test_a_pair_has_its_covariance(hurst_y, rho):
    cross = rho * naive.fgn_matrix(21, (0.6 + hurst_y) / 2)
    expected = np.block([[naive.fgn_matrix(21, 0.6), cross], [cross, naive.fgn_matrix(21, hurst_y)]])
    np.testing.assert_allclose(naive.exact_covariance(gaussian.fgn_pair, 21, 0.6, hurst_y, rho), expected, atol=1e-13)


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.75, 0.76, 0.98])
@pytest.mark.parametrize("shape", [(2, 2), (7, 7), (3, 8)])
def test_a_surface_has_the_covariance_of_fractional_brownian_motion(shape, hurst):
    points = np.indices(shape).reshape(2, -1).T
    variogram = np.linalg.norm(points[:, None] - points, axis=-1) ** (2 * hurst)
    expected = (variogram[0] + variogram[:, :1] - variogram) / 2
    np.testing.assert_allclose(naive.exact_covariance(surfaces.fractional_surface, *shape, hurst), expected, atol=1e-10)


@pytest.mark.parametrize("n", [2, 30, 31])
def test_amplitudes_give_the_spectrum_at_odd_and_even_lengths(n):
    power = 1 + np.arange(n // 2 + 1.0)
    table = circulant.amplitudes(power, n)
    covariance = naive.exact_covariance(lambda noise: circulant.coloured(noise.normal(table.size), table, n, np))
    np.testing.assert_allclose(covariance[0], np.fft.irfft(power, n), atol=1e-12)


@pytest.mark.parametrize("gamma", [0.2, 0.6])
def test_the_bessel_spectrum_is_that_of_its_correlation(gamma):
    n, lags = 2**16, np.arange(12)
    power = filtering._bessel_power(2 * np.pi * np.arange(1, n // 2 + 1) / n, gamma)
    covariance = np.fft.irfft(np.concatenate([[0], power]))[lags]
    drop, expected = covariance[0] - covariance, 1 - (1 + lags**2) ** (-gamma / 2)  # the lost mean is a constant
    np.testing.assert_allclose(drop / drop[1], expected / expected[1], rtol=1e-7)


@pytest.mark.parametrize("moments", [1, 2, 4, MOST_MOMENTS])
def test_wavelets_are_orthonormal_and_their_sizes_follow_the_scale(moments):
    covariance = naive.exact_covariance(refinement.wavelet_synthesis, 64, 0.8, moments, False)
    variances = np.sort(np.concatenate([np.full(m, (64 / m) ** 0.6) for m in 2 ** np.arange(6)] + [[0]]))
    np.testing.assert_allclose(np.linalg.eigvalsh(covariance), variances / variances.mean(), atol=1e-10)
    taps = daubechies(moments)
    signs, place = (-1) ** np.arange(taps.size), np.linspace(-1, 1, taps.size)
    np.testing.assert_allclose([np.sum(signs * taps * place**power) for power in range(moments)], 0, atol=1e-12)


@given(st.integers(1, 9), st.floats(0.05, 0.95), st.floats(0.05, 0.95))
def test_binomial_follows_the_digits_of_the_index(levels, a, b):
    x = fts.generate.binomial(2**levels, a, b, size=2)
    np.testing.assert_allclose(x, [naive.binomial(2**levels, a, b)] * 2, rtol=1e-13)


@pytest.mark.parametrize("randomize", [False, True])
def test_cascades_have_their_tau(randomize):
    line = fts.generate.binomial(1024, 0.45, 0.75, randomize=randomize, size=2, seed=1)
    square = fts.generate.cascade_surface(32, (1, 2, 3, 5), randomize=randomize, size=2, seed=1)
    for x in (line, square):
        np.testing.assert_allclose(naive.box_tau(x.values[1], Q, 1, 16), fts.theory.tau(x, Q), atol=1e-12)
        assert np.array_equal(x[0], x[1]) != randomize


def test_the_extended_binomial_loses_its_offset():
    plain, extended = (fts.generate.binomial(2**14, 0.45, 0.75, extended=flag) for flag in (False, True))
    gain = np.fft.rfft(extended[0])[1:9] / np.fft.rfft(plain[0])[1:9]
    np.testing.assert_allclose(gain, np.arange(1, 9) ** np.log2(1.2))
    assert fts.theory.h(extended, 2).item() == pytest.approx(0.69, abs=0.005)
    assert fts.fit(fts.dfa(extended, 2 ** np.arange(6, 13))).h.item() == pytest.approx(0.69, abs=0.04)


@pytest.mark.parametrize("q_cross", [2.0, -2.0, 1 / 0.3])
def test_bifractal_has_two_exponents_on_sets_of_the_right_dimension(q_cross):
    x = fts.generate.bifractal(2**14, 0.8, 0.5, q_cross, seed=3).values[0]
    common, rare = (0.8, 0.5) if q_cross > 0 else (0.5, 0.8)
    sizes = {m: np.abs(np.diff(x.reshape(m, 2, -1).sum(axis=-1))).ravel() for m in 2 ** np.arange(14)}
    for m in (64, 1024, 8192):
        on_set = np.isclose(sizes[m] / sizes[1], m**-rare, rtol=1e-9)
        assert on_set.sum() == round(m ** (1 - abs(q_cross) * 0.3))
    # Off the set the exponent is the common one: the two halves of an interval that has left it shrink alike.
    parent_off = ~np.isclose(sizes[4096] / sizes[1], 4096**-rare, rtol=1e-9)
    np.testing.assert_allclose((sizes[8192][::2] / sizes[4096])[parent_off], 2**-common, rtol=1e-8)


@pytest.mark.parametrize("name", ["mrw", "midpoint_displacement", "wavelet_synthesis", "fgn"])
def test_a_walk_is_the_sum_of_its_steps(name):
    steps = fts.generate.MODELS[name](100, seed=1)
    walk = fts.generate.fbm(100, seed=1) if name == "fgn" else fts.generate.MODELS[name](100, walk=True, seed=1)
    np.testing.assert_array_equal(walk, steps.cumsum("time"))
    np.testing.assert_allclose(fts.theory.h(walk), fts.theory.h(steps) + 1)


@given(st.integers(2, 200), st.floats(-500, 500))
def test_fourier_filtering_takes_any_alpha_and_length(n, alpha):
    x = fts.generate.fourier_filter(n, alpha, seed=1).values
    np.testing.assert_allclose([x.mean(), x.std()], [0, 1], atol=1e-12)
