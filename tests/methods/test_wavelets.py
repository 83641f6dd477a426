"""The continuous transform, its modulus maxima, and wavelet leaders."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import fts_engine as fts
from fts_engine.kernels.wavelets.daubechies import daubechies
from fts_engine.kernels.wavelets.transform import gaussian_reach
from tests.helpers import fgn, quiet
from tests.naive import spectral as naive

Q = [-3, 0, 2, 5]
LADDER = [2, 3, 4, 5, 6, 7, 8, 10, 11, 13, 16]


@pytest.mark.parametrize(("wavelet", "order"), [("gaussian", 1), ("gaussian", 6), ("haar", 0), ("haar", 3)])
def test_cwt_matches_the_reference(library, wavelet, order):
    x, scales = 7 + 3 * fgn(151, 0.7, 3), [1, 2, 9, 60]
    result = fts.cwt(library(x), scales, wavelet, order)
    assert (result.W.chunks is not None) == (library.name == "dask")
    expected = [[naive.cwt(row, s, getattr(naive, f"{wavelet}_wavelet"), order) for s in scales] for row in x]
    np.testing.assert_allclose(result.W, expected, atol=1e-11)


@pytest.mark.parametrize(("wavelet", "order", "tolerance"), [("gaussian", 3, 1e-3), ("haar", 2, 1e-12)])
def test_cwt_is_blind_to_a_parabola_but_at_its_edges(wavelet, order, tolerance):
    result = fts.cwt(np.linspace(-1, 2, 500) ** 2, [4, 20], wavelet, order)
    assert abs(result.W).where(~result.edge).max() < tolerance
    assert abs(result.W).where(result.edge).max() > 0.1


def test_cwt_keeps_times_padding_and_gaps(library):
    x = fgn(200, 0.7, 3)
    x[0, :9] = x[0, 50:60] = x[1, 120:] = np.nan
    x[2] = 1.0
    with pytest.raises(ValueError, match=r"series 0 .* position 50.*gaps='join'"):
        fts.cwt(library(x)).compute()
    with pytest.warns(fts.SeriesWarning, match="constant"):
        expected = fts.cwt(x, [3, 8], gaps="join")
    for row, found in zip(x[:2], expected.W.values, strict=False):
        np.testing.assert_allclose(found[:, ~np.isnan(row)], fts.cwt(row[~np.isnan(row)], [3, 8]).W[0], atol=1e-12)
        assert np.isnan(found[:, np.isnan(row)]).all()
    np.testing.assert_allclose(fts.cwt(library(x[:2]), [3, 8], gaps="join").W, expected.W[:2], atol=1e-12)
    dated = pd.Series(x[1], pd.date_range("2020", periods=200))
    assert fts.cwt(dated).indexes["time"].equals(dated.index)


@functools.cache
def reference_lines(order):
    """The ends are quiet, so that it does not matter how a record is continued beyond them."""
    x = fgn(500, 0.6, 3) * np.hanning(500) ** 2
    x -= x.mean(axis=-1, keepdims=True) * np.hanning(500) / np.hanning(500).mean()
    return x, [naive.wtmm_lines(row, LADDER, order, gaussian_reach(order)) for row in x]


def test_wtmm_matches_the_reference(library):
    scales = [2, 5, 16]
    cube = fts.wtmm(library(reference_lines(1)[0]), scales, Q, order=[1, 3], margin=0.2)
    assert (cube.F.chunks is not None) == (library.name == "dask")
    cube = cube.compute()
    for order in (1, 3):
        for row, lines in enumerate(reference_lines(order)[1]):
            for s in scales:
                suprema = [supremum for t, (_, supremum, _) in lines[s].items() if 100 <= t < 400]
                found = cube.sel(series=row, s=s, order=order)
                assert found.n_segments == len(suprema)
                np.testing.assert_allclose(found.F, [naive.q_mean(suprema, q) for q in Q], rtol=1e-9)


def test_skeleton_matches_the_reference(library):
    x, expected = reference_lines(3)
    skeleton = fts.wtmm_skeleton(library(x), [4, 11], order=3, margin=0.2).compute()
    for row, lines in enumerate(expected):
        for s in (4, 11):
            inside = {t: line for t, line in lines[s].items() if 100 <= t < 400}
            found = skeleton.sel(series=row, s=s)
            assert np.flatnonzero(found.modulus.notnull()).tolist() == list(inside)
            columns = found[["modulus", "supremum", "line"]].to_dataarray().values[:, list(inside)]
            np.testing.assert_allclose(columns.T, np.abs(list(inside.values())), rtol=1e-9)


def test_a_scale_of_wtmm_does_not_depend_on_the_others():
    x = fgn(3000, 0.7)
    np.testing.assert_allclose(fts.wtmm(x, [23]).F, fts.wtmm(x, [5, 9, 21, 23, 40]).F.sel(s=[23]))


def test_the_one_line_of_a_step_runs_down_to_it():
    skeleton = fts.wtmm_skeleton((np.arange(2000) > 700) + 0.5 * (np.arange(2000) == 700), order=1)
    assert (skeleton.line.count("time") == 1).all()
    assert (skeleton.line[..., 700] == 700).all()
    np.testing.assert_allclose(skeleton.modulus[0, :, 700], skeleton.s, rtol=0.01)


@pytest.mark.parametrize("method", [fts.wtmm, fts.wavelet_leaders])
def test_binomial_cascade(method):
    q = np.array([-3, -2, -1, -0.5, 0.5, 1, 2, 3, 4, 5])
    h = fts.fit(method(fts.generate.binomial(2**16, a=0.25, b=0.75), q=q)).h
    np.testing.assert_allclose(h.squeeze(), (1 - np.log2(0.25**q + 0.75**q)) / q, atol=0.07)


def test_wtmm_finds_the_support_of_the_cantor_measure():
    exponents = fts.fit(fts.wtmm(functools.reduce(np.kron, [[0.5, 0, 0.5]] * 10), q=Q))
    assert exponents.D0.item() == pytest.approx(0.63, abs=0.05)
    np.testing.assert_allclose(exponents.h, np.log(2) / np.log(3), atol=0.01)


@pytest.mark.parametrize("method", [fts.wtmm, fts.wavelet_leaders])
def test_order_m_ignores_a_trend_of_lower_degree(method):
    x = fgn(4096, 0.7)
    trended = x + 300 * np.linspace(-1, 2, 4096) ** 2
    np.testing.assert_allclose(method(trended, order=3).F, method(x, order=3).F, rtol=1e-8)
    assert (method(trended, order=1).F > 2 * method(x, order=1).F).any()


def test_leaders_match_the_reference(library):
    x, scales = 5 + 3 * fgn(700, 0.6, 3), [2, 8, 32]
    cube = fts.wavelet_leaders(library(x), scales, Q, order=[0, 2])
    assert (cube.c1.chunks is not None) == (library.name == "dask")
    cube = cube.compute()
    for order in (0, 2):
        found = cube.sel(series=2, order=order)
        leaders = [naive.wavelet_leaders(x[2], s, daubechies(order + 1), 1 / 8) for s in scales]
        assert found.n_segments.values.tolist() == [len(each) for each in leaders]
        np.testing.assert_allclose(found.F, [[naive.q_mean(each, q) for each in leaders] for q in Q], rtol=1e-9)
        for number in (1, 2, 3):
            cumulants = [stats.kstat(np.log(each), number) for each in leaders]
            np.testing.assert_allclose(found[f"cumulant{number}"], cumulants, atol=1e-9)
            assert found[f"c{number}"] == pytest.approx(np.polyfit(np.log(scales), cumulants, 1)[0], abs=1e-9)


def test_log_cumulants_of_the_cascade():
    """Each halving multiplies by 1/4 or 3/4, so the cumulants of ln mass grow by those of that choice."""
    cube = fts.wavelet_leaders(fts.generate.binomial(2**16, a=0.25, b=0.75), q=2)
    assert cube.c1.item() == pytest.approx(-np.log2(3 / 16) / 2, abs=0.07)
    assert cube.c2.item() == pytest.approx(-(np.log(3) ** 2) / 4 / np.log(2), abs=0.07)


@pytest.mark.parametrize("hurst", [0.2, 0.3, 0.5, 0.9])
def test_the_first_log_cumulant_of_fgn_is_its_exponent(hurst):
    c1 = fts.wavelet_leaders(fgn(8192, hurst, 48), q=0).c1
    assert abs(c1.mean() - hurst) < 0.012 + 3 * c1.std() / 48**0.5


def test_leaders_keep_clear_of_gaps_and_padding():
    x = fgn(4096, 0.7)[0]
    whole = fts.wavelet_leaders(x)
    padded = fts.wavelet_leaders(np.pad(x, (37, 11), constant_values=np.nan))
    np.testing.assert_allclose(padded.F, whole.F, rtol=1e-10)
    broken = np.where(np.arange(4096) == 2000, np.nan, x)
    shifted = fts.wavelet_leaders(broken + 100 * (np.arange(4096) > 2000))
    np.testing.assert_allclose(shifted.F, fts.wavelet_leaders(broken).F, rtol=1e-9)
    assert (shifted.n_segments < whole.n_segments).all()
    slope = np.polyfit(np.log(shifted.s), shifted.cumulant1.squeeze(), 1)[0]
    assert shifted.c1.item() == pytest.approx(slope)  # one missing value costs no scale


@quiet
@pytest.mark.parametrize("method", [fts.wtmm, fts.wavelet_leaders, fts.highpass_dfa])
def test_a_flat_run_does_not_rule_negative_moments(method, rng):
    x = rng.standard_normal((4, 16384))
    flat = np.where(abs(np.arange(16384) - 8000) < 200, 0.3, x)
    h, disturbed = (fts.hurst(each, method.__name__, q=-5).mean().item() for each in (x, flat))
    assert disturbed == pytest.approx(h, abs=0.15)


def test_the_ends_of_a_short_flat_run_leave_no_weak_lines():
    x = fts.generate.white(16384, size=8, seed=3).values
    flat = np.where(abs(np.arange(16384) - 8019.5) < 20, 0, x)
    h, disturbed = (fts.hurst(each, "wtmm", q=-5) for each in (x, flat))
    np.testing.assert_allclose(disturbed, h, atol=0.05)  # about the spread of h(−5) between series


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (fts.cwt, {"wavelet": "morlet"}),
        (fts.cwt, {"order": 0}),
        (fts.cwt, {"scales": [500]}),
        (fts.wtmm, {"margin": 0.5}),
        (fts.wtmm, {"scales": [1, 4]}),
        (fts.wtmm, {"engine": "fused"}),
        (fts.wtmm_skeleton, {"order": 0}),
        (fts.wavelet_leaders, {"scales": [8, 12]}),
        (fts.wavelet_leaders, {"order": 10}),
    ],
)
def test_bad_arguments(method, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        method(np.arange(100.0), **options)


@pytest.mark.parametrize("scale", [2, 30, 200, 2000])
def test_a_long_record_is_filtered_in_pieces_without_seams(scale):
    x = fgn(70_001, 0.7)[0]
    wavelet = naive.gaussian_wavelet(np.arange(-12 * scale, 12 * scale + 1) / scale, 2)
    expected = signal.fftconvolve(x - x.mean(), wavelet / scale, "same")
    np.testing.assert_allclose(fts.cwt(x, [scale]).W.squeeze(), expected, atol=1e-12)
