"""Fourier, SVD and EMD detrending."""

import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal

import fts_engine as fts
from tests.helpers import fgn, quiet
from tests.naive import spectral as naive

STEPS = [fts.detrend.fourier, fts.detrend.svd, fts.detrend.emd]


def sine(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period + 1)


def alpha(x):
    return fts.hurst(x, engine="portable").values


@quiet
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(("hurst", "amplitude", "period"), [(0.3, 2, 365.25), (0.7, 10, 23.7), (0.7, 5, 700)])
def test_a_strong_sinusoid_is_removed(step, hurst, amplitude, period):
    x = fgn(8192, hurst)
    disturbed = x + amplitude * sine(8192, period)
    assert abs(alpha(disturbed) - alpha(x)) > 0.2
    assert alpha(step(disturbed)) == pytest.approx(alpha(x), abs=0.07)


def test_given_periods_match_least_squares_across_gaps(library):
    x = 5 + fgn(500, 0.7, 3) + 4 * sine(500, 36.5)
    x[0, 100:170] = x[1, :40] = np.nan
    result = fts.detrend.fourier(library(x), period=[2, 7, 36.5])
    assert (result.chunks is not None) == (library.name == "dask")
    np.testing.assert_allclose(result, [row - naive.sinusoids(row, [2, 7, 36.5]) for row in x], atol=1e-9)


def test_modes_and_bands_are_zeroed(library):
    x = 5 + fgn(500, 0.7, 3)
    expected = np.fft.rfft(x)
    expected[:, 1:4] = expected[:, 50:61] = 0
    result = fts.detrend.fourier(library(x), modes=3, f_range=(0.1, 0.12), details=True)
    np.testing.assert_allclose(np.fft.rfft(result.detrended.values), expected, atol=1e-10)
    np.testing.assert_allclose(result.detrended + result.trend, x)
    assert (result.n_removed == 14).all()


@quiet
def test_the_search_finds_each_cycle_across_gaps(library, rng):
    noise = rng.standard_normal((3, 4000))
    x = noise + np.stack([20 * sine(4000, 365.25) + 2 * sine(4000, 7), 3 * sine(4000, 2), np.zeros(4000)])
    x[0, 1000:1300] = x[0, ::17] = np.nan
    result = fts.detrend.fourier(library(x), details=True).compute()
    assert result.n_removed.values.tolist() == [2, 1, 0]
    np.testing.assert_allclose(result.period[:, :2], [[365.25, 7], [2, np.nan], [np.nan] * 2], rtol=1e-3)
    np.testing.assert_allclose(result.detrended, np.where(np.isnan(x), np.nan, noise), atol=0.4)


@quiet
def test_noise_of_any_colour_has_no_cycle(rng):
    white = rng.standard_normal((50, 2048))
    colours = [white, white.cumsum(axis=-1), np.diff(white, prepend=0), signal.lfilter([1], [1, -0.95], white)]
    assert fts.detrend.fourier(np.concatenate(colours), details=True).n_removed.sum() <= 4  # 2% of them
    assert fts.detrend.emd(np.concatenate([x[:1] for x in colours]), details=True).n_removed.sum() <= 1


@pytest.mark.parametrize(("embedding", "rank"), [(None, 2), (5, 3), (250, 6)])
def test_svd_matches_the_reference(library, embedding, rank):
    x = 5 + fgn(301, 0.7, 2) + 2 * sine(301, 23.7)
    result = fts.detrend.svd(library(x), rank, embedding)
    assert (result.chunks is not None) == (library.name == "dask")
    np.testing.assert_allclose(result, [row - naive.svd_trend(row, embedding or 100, rank) for row in x], atol=1e-6)


@quiet
def test_svd_finds_the_rank(library):
    trends = [5 * sine(3000, 50), 9 * sine(3000, 50) + 3 * sine(3000, 12), np.linspace(0, 50, 3000), np.zeros(3000)]
    assert fts.detrend.svd(library(fgn(3000, 0.6, 4) + trends), details=True).n_removed.values.tolist() == [2, 4, 2, 0]


def test_emd_removes_the_modes_that_are_given(library):
    from PyEMD import EMD

    x = 5 + 3 * fgn(400, 0.7)
    sifter = EMD(FIXE=10)
    sifter.emd((x[0] - x.mean()) / x.std())
    modes, residue = sifter.get_imfs_and_residue()
    result = fts.detrend.emd(library(x), imfs=[1, -1, 99])
    assert (result.chunks is not None) == (library.name == "dask")
    np.testing.assert_allclose(result, x - x.std() * (modes[1] + residue), atol=1e-10)


@quiet
def test_emd_follows_a_cycle_that_drifts():
    x, t = fgn(8192, 0.7), np.arange(8192)
    disturbed = x + (5 + 2 * np.cos(t / 1500)) * np.sin(2 * np.pi * t / 100 + 12 * np.sin(t / 1300))
    result = fts.detrend.emd(disturbed, details=True)
    assert alpha(result.detrended) == pytest.approx(alpha(x), abs=0.07)
    assert result.period[0, 0] == pytest.approx(100, rel=0.02)


@quiet
def test_emd_removes_a_residue_that_stands_out():
    x = fgn(4096, 0.6)
    assert alpha(fts.detrend.emd(x + 20 * np.linspace(0, 1, 4096) ** 2)) == pytest.approx(alpha(x), abs=0.07)


def test_emd_names_its_extra(monkeypatch):
    monkeypatch.delitem(sys.modules, "fts_engine.kernels.detrending.emd", raising=False)
    monkeypatch.setitem(sys.modules, "PyEMD", None)
    with pytest.raises(ValueError, match=r"fts_engine\[emd\]"):
        fts.detrend.emd(np.arange(100.0))


@pytest.mark.parametrize("step", STEPS)
def test_labels_units_and_bad_series(step):
    values = fgn(600, 0.7, 4) + 4 * sine(600, 23.7)
    values[1, :50] = np.nan
    values[2], values[3, 5:] = 1.0, np.nan
    coords = {"time": pd.date_range("2020", periods=600), "site": list("abcd")}
    x = xr.DataArray(values.T, coords, name="flow", attrs={"units": "m3/s"})
    with pytest.warns(fts.SeriesWarning, match="1 constant.*1 too short"):
        result = step(x)
    xr.testing.assert_equal(result.coords.to_dataset(), x.coords.to_dataset())
    assert (result.name, result.dims, result.units) == ("flow", x.dims, "m3/s")
    assert result.preprocessing.startswith(f"detrend.{step.__name__}(")
    assert result[:, 2:].isnull().all()
    np.testing.assert_allclose(result[50:, 1] * 3e-150, step(values[1, 50:] * 3e-150)[0], atol=1e-156)


@pytest.mark.parametrize("step", STEPS)
def test_a_series_without_a_trend_is_unchanged_and_named(step):
    x = fgn(1000, 0.5).astype(np.float32)
    with pytest.warns(fts.SeriesWarning, match="series 0.*unchanged"):
        np.testing.assert_array_equal(step(x).values, x, strict=True)


@pytest.mark.parametrize(
    ("step", "options"),
    [
        (fts.detrend.fourier, {"period": 1.5}),
        (fts.detrend.fourier, {"modes": 50}),
        (fts.detrend.fourier, {"f_range": (2, 3)}),
        (fts.detrend.fourier, {"max_cycles": 0}),
        (fts.detrend.svd, {"embedding": 100}),
        (fts.detrend.svd, {"rank": 10, "embedding": 10}),
        (fts.detrend.emd, {"imfs": 0.5}),
        (fts.detrend.emd, {"smoothing": 0}),
        (fts.detrend.emd, {"gaps": "fill"}),
    ],
)
def test_bad_arguments(step, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        step(np.arange(100.0), **options)
