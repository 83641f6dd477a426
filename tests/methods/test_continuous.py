"""DFA of a growing record, and its change points."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fts_engine as fts
from tests.naive import time_domain as naive


def change_points(result):
    return [result.time.values[row] for row in result.change.values]


def test_matches_the_reference_on_every_library(library, rng):
    x = rng.standard_normal((3, 403))
    x[:2, 200:] *= 9
    x[1, [0, 1, 90, 333]], x[1, 170:190] = np.nan, np.nan
    found = fts.continuous_dfa(library(x), [6, 10], window=60)
    assert found.F.dims == ("series", "time", "s", "order")
    assert (found.F.chunks is not None) == (library.name == "dask")
    found = found.compute().squeeze("order")
    assert found.change.sum("time").values.tolist() == [1, 1, 0]
    for row, values in enumerate(x):
        expected = naive.continuous_dfa(values, [6, 10], 1, 60, 0.01)
        for name, curve in zip(("F", "F_total", "score", "change"), expected, strict=True):
            np.testing.assert_allclose(found[name][row], curve, rtol=1e-8)


def test_each_time_holds_the_dfa_of_the_record_so_far(rng):
    x = rng.standard_normal(2000)
    x[300] = np.nan
    found = fts.continuous_dfa(x, order=[1, 2]).F.sel(time=799)
    np.testing.assert_allclose(found, fts.dfa(x[:800], [8, 16, 32], order=[1, 2], both_ends=False).F[:, 0], rtol=1e-9)


def test_changes_of_variance_of_memory_and_to_a_flat_line_are_found(rng):
    x = rng.standard_normal((3, 8192))
    x[0, 3000:5000] *= 2
    x[1, 3000:5000] = fts.generate.fgn(2000, 0.1, seed=1)  # the same variance
    x[2, 3000:5000] = 0.1
    found = fts.continuous_dfa(x, significance=1e-3)
    np.testing.assert_allclose(change_points(found), [[3000, 5000]] * 3, atol=128)  # a quarter of the window
    for unit in (1e-170, 3e170):
        xr.testing.assert_allclose(fts.continuous_dfa(unit * x, significance=1e-3).score, found.score)


@pytest.mark.parametrize("hurst", [0.5, 0.9])
def test_false_changes_are_no_more_frequent_than_stated(hurst):
    found = fts.continuous_dfa(fts.generate.fgn(4096, hurst, size=200, seed=1), significance=0.1)
    assert found.change.any("time").mean() < 0.1 + 3 * (0.1 * 0.9 / 200) ** 0.5


def test_a_regular_signal_has_no_change():
    assert not fts.continuous_dfa([np.sin(np.pi * np.arange(4000) / 4), 0.1 * np.arange(4000)]).change.any()


def test_dates_label_the_result(rng):
    x = pd.Series(rng.standard_normal(1100), pd.date_range("2020-01-01", periods=1100))
    assert fts.continuous_dfa(x).indexes["time"].equals(x.index[7::8])


def test_short_and_bad_series_say_so(rng):
    x = [rng.standard_normal(2000), rng.standard_normal(900), np.ones(2000), [], [1, 2, np.nan] * 99]
    with pytest.warns(fts.SeriesWarning) as caught:
        found = fts.continuous_dfa(x)
    assert found.status.values.tolist() == ["ok", "ok", "constant", "empty", "too short"]
    assert "(series 1) are too short to look for changes with window=512" in str(caught[-1].message)
    assert np.isfinite(found.F[:2, -1]).all()
    with pytest.warns(fts.SeriesWarning, match="too short to look"):
        assert fts.continuous_dfa(x[0][:20]).F[0, -1].notnull().values.ravel().tolist() == [True, True, False]


def test_sunspots_give_finite_curves(sunspots):
    found = fts.continuous_dfa(sunspots)
    assert np.isfinite(found.F_total).all()
    assert found.change.any()


@pytest.mark.parametrize("wrong", [{"window": 100}, {"significance": 1}, {"order": 0}, {"gaps": "join"}])
def test_bad_arguments(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        fts.continuous_dfa(np.arange(2000.0), **wrong)
