"""Local slopes, the exact expectation of DFA, and the correction of its small scales."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import fts_engine as fts


def naive_expected_square(autocovariance, scale, order):
    """The trace of the covariance of a segment's detrended profile, over its length."""
    powers = np.vander(np.linspace(-1, 1, scale), order + 1)
    detrended_profile = (np.eye(scale) - powers @ np.linalg.pinv(powers)) @ np.tri(scale)
    return np.trace(detrended_profile @ linalg.toeplitz(autocovariance[:scale]) @ detrended_profile.T) / scale


def test_local_slopes_are_least_squares_slopes_of_neighbours(rng):
    cube = fts.mfdfa(rng.normal(size=(2, 1000)), q=[-2, 2], integrate=1)
    log_s, log_f = np.log(cube.s.values), np.log(cube.F.values[1, 0, :, 0])
    near = [slice(max(0, centre - 2), centre + 3) for centre in range(log_s.size)]
    found = fts.local_slopes(cube.chunk(series=1, s=4)).h
    assert found.chunks
    np.testing.assert_allclose(found[1, 0, :, 0], [np.polyfit(log_s[k], log_f[k], 1)[0] - 1 for k in near])


def test_local_slopes_stop_where_a_short_record_does(rng):
    h = fts.local_slopes(fts.dfa([rng.normal(size=4000), rng.normal(size=400)])).h.squeeze(["q", "order"])
    np.testing.assert_array_equal(h.notnull(), [h.s > 0, h.s <= 100])


def test_expected_fluctuation_of_white_noise(library):
    s = np.array([3, 4, 10, 1000])
    found = fts.expected_fluctuation(library([[1.0], [4.0]]), s).F2
    np.testing.assert_allclose(found[..., 0], np.outer([1, 4], (s**2 - 4) / (15 * s)))


@given(st.floats(-0.95, 0.95), st.integers(0, 6), st.integers(2, 40))
def test_expected_fluctuation_is_the_trace_of_the_quadratic_form(phi, order, extra):
    found = fts.expected_fluctuation(lambda lags: phi**lags, order + extra, order).F2.item()
    assert found == pytest.approx(naive_expected_square(phi ** np.arange(50), order + extra, order), rel=1e-8)


def test_expected_fluctuation_is_the_mean_of_dfa():
    squares = fts.dfa(fts.generate.ar1(1024, 0.8, size=300, seed=1), [5, 32, 200], order=2).F ** 2
    expected = fts.expected_fluctuation(0.8 ** np.arange(200), [5, 32, 200], 2).F2[0]
    assert (abs(squares.mean("series") - expected) < 4 * squares.std("series") / 300**0.5).all()


@pytest.mark.parametrize("order", range(1, 7))
def test_corrected_white_noise_has_slope_one_half(order):
    cube = fts.pool(
        fts.dfa(fts.generate.white(4096, size=40, seed=2), range(order + 2, 31), order=order, engine="portable")
    )
    assert fts.fit(cube).h.item() > 0.53
    assert fts.fit(fts.correct_small_scales(cube)).h.item() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("hurst", [0.2, 0.9])
def test_the_correction_follows_the_exponent(hurst):
    def covariance(k):
        return (abs(k + 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + abs(k - 1) ** (2 * hurst)) / 2

    corrected = fts.correct_small_scales(fts.expected_fluctuation(covariance, range(5, 31), 3))
    np.testing.assert_allclose(fts.local_slopes(corrected).h, hurst, atol=0.003)


@pytest.mark.parametrize(("method", "scales"), [(fts.mfdfa, range(6, 31, 3)), (fts.cma, range(3, 31, 4))])
def test_shuffled_copies_correct_any_moment_and_distribution(method, scales):
    x = fts.generate.white(8192, "expon", size=8, seed=3)
    cube = method(x, scales, q=[1, 3])
    assert abs(fts.fit(cube).h.mean("series") - 0.5).max() > 0.04
    corrected = fts.correct_small_scales(cube, x=x, count=4, seed=1)
    np.testing.assert_allclose(fts.fit(corrected).h.mean("series"), 0.5, atol=0.02)
    lazy = fts.correct_small_scales(cube.chunk(series=3), x=x.chunk(series=3), count=4, seed=1)
    assert lazy.F.chunks
    xr.testing.assert_allclose(lazy, corrected)


def test_mistakes_are_refused(rng):
    x = rng.normal(size=(3, 500))
    cube = fts.dfa(x)
    for call, message in [
        (lambda: fts.local_slopes(cube, window=4), "odd"),
        (lambda: fts.expected_fluctuation([1.0], [3], order=2), "at least 4"),
        (lambda: fts.correct_small_scales(fts.correct_small_scales(cube)), "already"),
        (lambda: fts.correct_small_scales(fts.cma(x)), "shuffled copies"),
        (lambda: fts.correct_small_scales(cube, "shuffle"), "needs x"),
        (lambda: fts.correct_small_scales(cube, x=x[:2]), "made from"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
