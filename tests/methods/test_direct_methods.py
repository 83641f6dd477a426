"""Whittle's estimator, the power spectrum and the autocorrelation."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import fts_engine as fts
from tests.helpers import fgn, quiet
from tests.naive import spectral as naive

METHODS = [fts.whittle, fts.power_spectrum, fts.autocorrelation]


def test_whittle_matches_the_reference(library):
    x = np.concatenate([fgn(1501, hurst) for hurst in (0.05, 0.5, 0.9)])
    result = fts.whittle(library(x))
    assert (result.h.chunks is not None) == (library.name == "dask")
    expected = np.array([naive.whittle(row) for row in x])
    np.testing.assert_allclose(result.h, expected[:, 0], atol=1e-7)
    np.testing.assert_allclose(result.standard_error, expected[:, 1], rtol=1e-5)


@pytest.mark.parametrize("n", [32, 257, 260, 276, 20_000])
def test_whittle_at_lengths_that_end_its_cells_in_every_way(n):
    x = fgn(n, 0.6)[0]
    assert fts.whittle(x).h.item() == pytest.approx(naive.whittle(x)[0], abs=1e-7)


def test_whittle_standard_error_is_the_spread():
    result = fts.whittle(fgn(2048, 0.7, 400))
    error = float(result.standard_error.mean())
    assert float(result.h.mean()) == pytest.approx(0.7, abs=4 * error / 400**0.5)
    assert float(result.h.std()) == pytest.approx(error, rel=4 / 800**0.5)


def test_whittle_says_when_it_ends_at_a_bound(rng):
    steps = rng.standard_normal(2000)
    with pytest.warns(fts.SeriesWarning, match="2 of 3 series.*integrate=-1"):
        result = fts.whittle(np.stack([steps.cumsum(), steps, (-1.0) ** np.arange(2000)]))
    assert result.at_bound.values.tolist() == [True, False, True]
    np.testing.assert_allclose(result.h[[0, 2]], [0.999, 0.01])
    assert fts.whittle(steps.cumsum(), integrate=-1).h.item() == pytest.approx(1 + fts.whittle(steps[1:]).h.item())


def test_spectrum_matches_the_reference(library):
    x = 5 + 3 * fgn(600, 0.8, 3)
    result = fts.power_spectrum(library(x), f_range=(0.005, 0.2), bin_factor=1.3)
    assert (result.S.chunks is not None) == (library.name == "dask")
    result = result.compute()
    for row, values in enumerate(x):
        f, power = naive.binned_spectrum(values, 1.3)
        np.testing.assert_allclose(result.f, f, rtol=1e-10)
        np.testing.assert_allclose(result.S[row], power, rtol=1e-9)
        inside = (f > 0.00499) & (f <= 0.2)
        slope, intercept = np.polyfit(np.log(f[inside]), np.log(power[inside]), 1)
        found = [result[name][row] for name in ("beta", "h", "intercept")]
        np.testing.assert_allclose(found, [-slope, (1 - slope) / 2, intercept], rtol=1e-9)
    assert result.n_frequencies.sum("f").values.tolist() == [300] * 3


def test_a_taper_lets_beta_rise_above_two(rng):
    x = rng.standard_normal((40, 4096)).cumsum(axis=-1).cumsum(axis=-1)
    beta = fts.power_spectrum(x, f_range=(0.005, 0.05), window="hann").beta
    assert float(beta.mean()) == pytest.approx(4, abs=4 * float(beta.std()) / 40**0.5)
    assert fts.power_spectrum(x).beta.max() < 2.5


def test_autocorrelation_matches_the_reference(library):
    x = 5 + 3 * fgn(900, 0.9, 3)
    result = fts.autocorrelation(library(x), max_lag=40, lag_range=(1, 8))
    assert (result.C.chunks is not None) == (library.name == "dask")
    expected = np.array([naive.autocorrelation(row, 40) for row in x])
    np.testing.assert_allclose(result.C, expected, atol=1e-12)
    np.testing.assert_allclose(result.variance, x.var(axis=-1))
    lags, logs = np.arange(1, 9), np.log(expected[:, 1:9].T)
    np.testing.assert_allclose(result.gamma, -np.polyfit(np.log(lags), logs, 1)[0])
    np.testing.assert_allclose(result.decay_time, -1 / np.polyfit(lags, logs, 1)[0])
    np.testing.assert_allclose(fts.autocorrelation(library(x)).h, fts.autocorrelation(x).h)


def test_decay_time_of_an_autoregressive_process(rng):
    x = signal.lfilter([1], [1, -np.exp(-1 / 10)], rng.standard_normal((20, 50_000)))
    result = fts.autocorrelation(x, max_lag=200)
    assert float(result.decay_time.mean()) == pytest.approx(10, abs=4 * float(result.decay_time.std()) / 20**0.5)
    assert (result.r2_exponential > result.r2_power_law).all()


def test_anticorrelated_data_have_no_gamma_and_a_message():
    with pytest.warns(fts.SeriesWarning, match="use method 'dfa'"):
        result = fts.autocorrelation(fgn(2000, 0.3))
    assert np.isnan(result.gamma.item())
    assert result.C[0, 1] < 0


@quiet
@pytest.mark.parametrize("method", METHODS)
def test_a_series_does_not_depend_on_its_batch(library, method):
    x = fgn(700, 0.85, 5)
    x[1, :30] = x[1, 400:] = x[2, 100:110] = np.nan
    x[3], x[4, 1:] = 2.0, np.nan
    result = method(library(x), gaps="join").compute()
    np.testing.assert_allclose(result.h[:3], [method(row[~np.isnan(row)]).h.item() for row in x[:3]], rtol=1e-9)
    assert result.status.values.tolist() == ["ok"] * 3 + ["constant", "too short"]
    assert result.h[3:].isnull().all()


@quiet
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("x", [[], [1.0], [1.0, 2.0], [1.0, 3.0, 2.0]])
def test_tiny_input_has_a_status(method, x):
    assert method(x, integrate=-1).status.item() == ("too short" if x else "empty")


def test_time_units_follow_the_index():
    x = pd.Series(fgn(400, 0.9)[0], pd.date_range("2020", periods=400, freq="2h"))
    assert fts.autocorrelation(x).lag_time[3] == 6
    assert fts.power_spectrum(x).f_time[0] == pytest.approx(1 / 800)


def test_unequal_lengths_are_told():
    x = fgn(2000, 0.7)[0]
    with pytest.warns(fts.SeriesWarning, match="different ranges"):
        result = fts.power_spectrum([x, x[:200]])
    assert result.n_frequencies.sum("f").values.tolist() == [1000, 100]


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (fts.power_spectrum, {"f_range": (10, 100)}),
        (fts.power_spectrum, {"bin_factor": 1}),
        (fts.power_spectrum, {"window": "kaiser"}),
        (fts.autocorrelation, {"max_lag": 100}),
        (fts.autocorrelation, {"lag_range": (30, 40), "max_lag": 20}),
        (fts.whittle, {"integrate": 0.5}),
    ],
)
def test_bad_arguments(method, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        method(np.arange(100.0), **options)
