"""A slope whose interval allows for memory."""

import numpy as np
import pytest
from scipy import stats

import fts_engine as fts
from tests.helpers import fgn, forbid_computing, quiet


def gappy(rng):
    x = fgn(600, 0.8, 3) + 0.01 * np.arange(600) + 1e6
    x[1, 100:250], x[2, :40], x[2, 500:] = np.nan, np.nan, np.nan
    x[1, rng.integers(600, size=50)] = np.nan
    return x


def test_the_line_is_that_of_least_squares_with_each_value_in_its_place(library, rng):
    x = gappy(rng)
    found = fts.trend(library(x)).compute()
    for row, values in enumerate(x):
        line = stats.linregress(np.flatnonzero(np.isfinite(values)), values[np.isfinite(values)])
        np.testing.assert_allclose([found.slope[row], found.intercept[row]], [line.slope, line.intercept], rtol=1e-7)
    np.testing.assert_allclose(found.high, fts.trend(x).high, rtol=1e-7)


@quiet
@pytest.mark.parametrize(("hurst", "gaps"), [(0.5, False), (0.9, False), (1.5, False), (0.8, True)])
def test_the_interval_covers_and_is_not_needlessly_wide(hurst, gaps):
    x = fgn(1000, hurst % 1, 400)
    x = x.cumsum(axis=-1) if hurst > 1 else x
    x[:, 200 : 500 * gaps] = np.nan
    found = fts.trend(x + 0.003 * np.arange(1000))
    assert abs(((found.low < 0.003) & (found.high > 0.003)).mean() - 0.95) < 3 * (0.05 * 0.95 / 400) ** 0.5
    assert (found.high - found.low).median() < 2 * (2 * 1.96 * found.slope.std())
    assert found.h.mean() == pytest.approx(hurst, abs=0.1)


def test_the_p_value_is_the_level_at_which_the_interval_reaches_zero():
    x = fgn(500, 0.7) + 0.001 * np.arange(500)
    found = fts.trend(x, level=1 - fts.trend(x).p_value.item())
    assert min(abs(found.low.item()), abs(found.high.item())) < 1e-8 * abs(found.slope.item())


def test_units_padding_and_the_trend_itself_leave_the_margin_alone():
    x = fgn(300, 0.7)[0]
    found = fts.trend([x, 1e200 * x, np.pad(x, 50, constant_values=np.nan), x + 5 * np.arange(300)])
    np.testing.assert_allclose((found.high - found.slope) / [1, 1e200, 1, 1], (found.high - found.slope)[0], rtol=1e-7)


def test_bad_series_have_a_status_and_a_bare_line_no_doubt(rng):
    with pytest.warns(fts.SeriesWarning):
        found = fts.trend([np.ones(50), rng.normal(size=10), [np.nan] * 50, [np.inf, *range(49)], 2.0 * np.arange(50)])
    assert found.status.values.tolist() == ["constant", "too short", "empty", "infinite", "ok"]
    assert found.low[:4].isnull().all()
    np.testing.assert_allclose([found.low[4], found.high[4], found.p_value[4]], [2, 2, 0], atol=1e-9)


def test_a_slow_cycle_is_named_and_removing_it_mends_the_interval():
    noise = fgn(3650, 0.6)
    x = noise + 2 * np.sin(2 * np.pi * np.arange(3650) / 365)
    with pytest.warns(fts.SeriesWarning, match="deseasonalize"):
        assert fts.trend(x).caution.item() == "slow-cycle"
    mended, right = fts.trend(fts.preprocess.deseasonalize(x, 365)), fts.trend(noise)
    assert mended.caution.item() == ""
    assert abs(mended.slope - right.slope) < (right.high - right.slope) / 4


def test_lazy_input_stays_lazy():
    with forbid_computing():
        assert fts.trend(fts.generate.fgn(200, size=4, seed=1, chunks=2)).p_value.chunks == ((2, 2),)
