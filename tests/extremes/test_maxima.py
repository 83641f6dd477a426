"""Block maxima and their distributions, against plain loops and SciPy."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fts_engine as fts
from fts_engine import extremes
from tests.naive import extremes as naive


@pytest.fixture
def maxima(rng):
    """With ties, a gap and padding."""
    m = rng.gumbel(10, 2, (3, 40)).round(1)
    m[1, [5, 6, 20]] = m[2, 30:] = np.nan
    return m


@pytest.mark.parametrize(("tail", "pick"), [("upper", max), ("lower", min)])
def test_block_maxima_match_a_loop(library, rng, tail, pick):
    x = rng.integers(-20, 20, (3, 103)).astype(float)
    x[1, rng.choice(103, 25)] = x[2, 60:] = np.nan
    result = extremes.block_maxima(library(x), [4, 10], tail, min_coverage=0.75).compute()
    for (row, series), length in itertools.product(enumerate(x), [4, 10]):
        found, expected = result.sel(series=row, block_length=length), naive.block_maxima(series, length, 0.75, pick)
        assert_array_equal(found.maxima[: len(expected)], expected)
        assert_allclose(found.means[: len(expected)], naive.block_maxima(series, length, 0.75, np.mean))
        assert found.n_blocks == found.maxima.count() == np.isfinite(expected).sum()
        assert_allclose([found.mean_maximum, found.std_maximum], [np.nanmean(expected), np.nanstd(expected, ddof=1)])


@pytest.mark.parametrize(("start_month", "rule"), [(1, "YE"), (10, "YE-SEP")])
def test_years_match_pandas(rng, start_month, rule):
    dates = pd.date_range("1999-06-01", "2005-12-20")
    flow = pd.Series(rng.standard_normal(dates.size), dates)
    flow["2002-02":"2002-04"] = np.nan
    found = extremes.block_maxima(flow, "year", start_month=start_month)
    years = flow.resample(rule)
    assert_array_equal(found.year, years.max().index.year)
    assert_array_equal(found.maxima[0, 0], years.max().where(years.count() >= 0.9 * 365))


def test_years_of_trading_days_count_as_whole(rng):
    dates = pd.bdate_range("2001-01-01", "2006-03-31")
    found = extremes.block_maxima(pd.Series(rng.standard_normal(dates.size), dates), "year")
    assert found.maxima.notnull().values.ravel().tolist() == [True] * 5 + [False]


def test_fits_match_their_formulas(library, maxima):
    gumbel, gev, distance = (
        fit(library(maxima)).compute() for fit in (extremes.fit_gumbel, extremes.fit_gev, extremes.gumbel_distance)
    )
    for row, m in enumerate(maxima):
        m = m[~np.isnan(m)]
        scale = np.sqrt(6) / np.pi * m.std(ddof=1)
        location = m.mean() - np.euler_gamma * scale
        assert_allclose([gumbel.location[row], gumbel.scale[row]], [location, scale])
        assert_allclose(distance.distance[row], stats.kstest(m, stats.gumbel_r(location, scale).cdf).statistic)
        assert_allclose(distance.cdf[row], [np.mean(m <= location + scale * y) for y in distance.reduced.values])
        second, third = naive.l_moments(m)
        assert_allclose([gev.l_scale[row], gev.l_skewness[row]], [second, third / second])

        p, weights = np.polynomial.legendre.leggauss(400)  # the fitted law must have the sample's L-moments
        quantiles = stats.genextreme.ppf((p + 1) / 2, -gev["shape"][row], gev.location[row], gev.scale[row])
        of_law = [weights @ (quantiles * legendre) / 2 for legendre in (1, p, (3 * p**2 - 1) / 2)]
        assert_allclose(of_law, [m.mean(), second, third], atol=2e-3)


def test_conditional_maxima_match_a_loop(library, maxima):
    m0, bins = [-np.inf, -0.5, 0.5, np.inf], [-1, 0, 1, 3]
    found = extremes.conditional_maxima(library(maxima), m0, bins, min_count=1).compute()
    for (row, m), (k, edges) in itertools.product(enumerate(maxima), enumerate(itertools.pairwise(m0))):
        centre, spread = np.nanmean(m), np.nanstd(m, ddof=1)
        after = np.array(naive.following((m - centre) / spread, *edges))
        own = found.isel(series=row, m0=k)
        assert own.n_pairs == after.size
        assert_allclose([own.mean_next, own.mean_next_scaled], [centre + spread * after.mean(), after.mean()])
        assert_allclose(own.density, np.histogram(after, bins)[0] / after.size / np.diff(bins))
        assert_allclose(own.cdf, [np.mean(after < end) for end in bins[1:]])


def test_classes_in_the_unit_of_the_data_include_their_lower_edge():
    found = extremes.conditional_maxima([1, 5, 2, 7, 2, 3], [1, 2, 3], [0, 5, 10], scaled=False, min_count=2)
    assert_array_equal(found.mean_next, [[np.nan, 5]])
    assert found.counts.values.tolist() == [[[0, 1], [1, 1]]]


def test_gumbel_samples_give_back_their_parameters(rng):
    m = rng.gumbel(30, 4, (50, 2000))
    for fit in (extremes.fit_gumbel, extremes.fit_gev):
        each = fit(m)
        pooled = extremes.pool(each)
        for name, true in {"location": 30, "scale": 4, "shape": 0}.items():
            if name in each:
                assert abs(pooled[name] - true) < 4 * each[name].std() / np.sqrt(50)


@pytest.mark.parametrize("shape", [-0.3, 0.2])
def test_the_shape_is_minus_that_of_scipy(rng, shape):
    m = stats.genextreme.rvs(-shape, 5, 2, 20_000, random_state=rng)
    found = extremes.fit_gev(m)
    c, location, scale = stats.genextreme.fit(m, 0, loc=5, scale=2)
    error = 1 / np.sqrt(m.size)  # about the standard error of a shape, and half that of the other two
    assert found["shape"].item() == pytest.approx(-c, abs=4 * error)
    assert_allclose([found.location[0], found.scale[0]], [location, scale], atol=8 * error)


@given(st.integers(-150, 150), st.sampled_from(["upper", "lower"]))
def test_fits_follow_the_unit_and_the_tail(power, tail):
    m = np.random.default_rng(1).gumbel(size=30)
    unit = 10.0**power * (1 if tail == "upper" else -1)
    for fit in (extremes.fit_gumbel, extremes.fit_gev):
        plain, found = fit(m), fit(unit * m, tail)
        assert_allclose([found.location / unit, found.scale / abs(unit)], [plain.location, plain.scale])


def test_too_few_blocks_give_nan_and_a_status(rng):
    x = [rng.standard_normal(100), rng.standard_normal(15), rng.standard_normal(5), np.ones(100)]
    with pytest.warns(fts.SeriesWarning) as caught:
        found = extremes.fit_gev(extremes.block_maxima(x, 10))
    assert any("no block with 90%" in str(warning.message) for warning in caught)
    assert found.status.values.ravel().tolist() == ["ok", "too short", "too short", "constant"]
    assert found.location.count() == extremes.pool(found).n_series == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: extremes.block_maxima(x, 0), "at least 1"),
        (lambda x: extremes.block_maxima(x, "month"), "or 'year'"),
        (lambda x: extremes.block_maxima(x, "year"), "needs dates"),
        (lambda x: extremes.block_maxima(x, "year", gaps="join"), "out of their years"),
        (lambda x: extremes.block_maxima(x, 5, start_month=10), "needs block='year'"),
        (lambda x: extremes.block_maxima(x, 5, min_coverage=90), "at most 1"),
        (lambda x: extremes.fit_gev(extremes.block_maxima(x, 5), tail="lower"), "contradicts"),
        (lambda x: extremes.conditional_maxima(x, scaled=False), "needs the edges"),
        (lambda x: extremes.return_levels(x, 1), "above 1"),
        (lambda x: extremes.return_levels(x, confidence=90), "below 1"),
        (lambda x: extremes.return_levels(x, count=10), "at least 19"),
        (lambda x: extremes.return_levels(extremes.fit_gev(x), distribution="gumbel"), "fixes the distribution"),
    ],
)
def test_bad_arguments_say_what_is_valid(maxima, call, message):
    with pytest.raises(ValueError, match=message):
        call(maxima)


def test_a_fit_warns_with_the_reason_that_its_status_gives(rng):
    with pytest.warns(fts.SeriesWarning):
        maxima = extremes.block_maxima({"long": rng.normal(size=99), "flat": np.ones(99), "brief": [1, 2, 4]}, 10)
    with pytest.warns(fts.SeriesWarning, match=r"1 constant \(.*flat.*1 too short \(.*brief"):
        assert extremes.fit_gev(maxima).status.values.ravel().tolist() == ["ok", "constant", "too short"]
