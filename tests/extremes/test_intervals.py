"""Return intervals and the statistics built on them, against plain loops."""

import itertools
import math
import warnings
from fractions import Fraction

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fts_engine as fts
from fts_engine import extremes
from tests.naive import extremes as naive

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")
R0 = [0, 0.5, 1, np.inf]


@pytest.fixture
def records(rng):
    """Whole numbers, so that values tie with thresholds. Rows: whole, with gaps, padded, one event, none."""
    x = rng.integers(-5, 6, (5, 400)).astype(float)
    x[1, rng.choice(400, 15)] = np.nan
    x[2, :30] = x[2, 350:] = np.nan
    x[3:] = np.clip(x[3:], -2, 2)
    x[3, [77, 90]] = 9, -9
    return x


def padded(values, length):
    return np.pad(np.array(values, float), (0, length - len(values)), constant_values=np.nan)


def classes(r):
    mean = naive.mean_interval(r)
    edges = [Fraction(edge) * mean for edge in R0[:-1]] + [math.inf]
    return mean, [naive.following(r, low, high) for low, high in itertools.pairwise(edges)]


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
@pytest.mark.parametrize("kind", ["threshold", "sigma", "quantile", "return_period"])
def test_intervals_match_a_loop(library, records, kind, tail, sign):
    asked, level_of = {
        "threshold": ([2 * sign, 3 * sign], lambda x, value: value),
        "sigma": ([0.5, 1.2], lambda x, value: np.nanmean(x) + sign * value * np.nanstd(x)),
        "quantile": ([0.25, 0.8], np.nanquantile),
        "return_period": ([4, 9], lambda x, value: sign * np.nanquantile(sign * x, 1 - 1 / value)),
    }[kind]
    result = extremes.return_intervals(library(records), tail=tail, **{kind: asked}).compute()
    for (row, x), value in itertools.product(enumerate(records), asked):
        found, level = result.sel(series=row, threshold=value), level_of(x, value)
        r = naive.intervals(x, level, sign)
        known = [each for each in r if not math.isnan(each)]
        assert_array_equal(found.intervals, padded(r, result.sizes["event"]))
        assert (found.n_events, found.n_intervals) == (np.sum(sign * x > sign * level), len(known))
        summary = [np.mean(known) if known else np.nan, np.std(known, ddof=1) if len(known) > 1 else np.nan]
        assert_allclose([found.level, found.mean_interval, found.std_interval], [level, *summary])


@given(st.lists(st.sampled_from([0.0, 1.0, 2.0, math.nan]), max_size=25), st.sampled_from(["split", "join"]))
def test_any_short_record_matches_the_loop(values, gaps):
    x = np.array([0.0, *values, 1.0])
    found = extremes.return_intervals(x, 1, gaps=gaps).intervals.values[0, 0]
    assert_array_equal(found, naive.intervals(x[~np.isnan(x)] if gaps == "join" else x, 1) or [np.nan])


def test_a_tie_in_single_precision_is_no_event():
    rain = np.array([0.3, 0.1, 0.1, 0.2, 0.1], np.float32)
    assert extremes.return_intervals(rain, 0.1).intervals.values.tolist() == [[[3]]]


def test_distributions_match_a_loop(library, records):
    edges = [0, 0.125, 0.25, 0.5, 1, 2, 3]
    intervals = extremes.return_intervals(records, 3).intervals.values[:, 0]
    alone = extremes.interval_distribution(library(intervals), bins=edges).compute()
    after = extremes.conditional_distribution(library(intervals), R0, edges, min_count=1).compute()
    for row, r in enumerate(intervals[:3]):
        mean, groups = classes(r)
        found = [alone.isel(series=row), *(after.isel(series=row, r0=k) for k in range(3))]
        for each, group in zip(found, [r[~np.isnan(r)], *groups], strict=True):
            counts, widths = naive.histogram(group, mean, edges)
            assert_array_equal(each.counts, counts)
            assert_allclose(each.density, float(mean) * counts / len(group) / np.where(widths > 0, widths, np.nan))
    assert alone.density[3:].isnull().all()
    assert after.density[3:].isnull().all()


def test_waits_and_probabilities_match_a_loop(library, records):
    intervals = extremes.return_intervals(records, 3).intervals.values[:, 0]
    elapsed, fewest = [0, 0.5, 2], 5
    tau = extremes.waiting_time(library(intervals), elapsed, R0, min_count=fewest).compute()
    chance = extremes.event_probability(library(intervals), [1, 4], elapsed, R0, min_count=fewest).compute()
    for row, r in enumerate(intervals[:3]):
        mean, groups = classes(r)
        for (k, group), (j, time) in itertools.product(enumerate(groups), enumerate(elapsed)):
            left = np.array(naive.waits(group, math.floor(Fraction(time) * mean)))
            expected = (
                [left.mean(), left.mean() / mean, *(np.mean(left <= t) for t in (1, 4))]
                if len(left) >= fewest
                else np.nan
            )
            assert tau.counts[row, k, j] == chance.counts[row, k, j] == len(left)
            assert_allclose([tau.tau[row, k, j], tau.tau_scaled[row, k, j], *chance.probability[row, k, j]], expected)
    assert 0 < tau.tau[:3].count() < tau.tau[:3].size
    assert not tau.counts[3:].any()


def test_classes_in_samples_skip_the_interval_after_a_gap():
    found = extremes.conditional_mean([1, 4, 1, 6, np.nan, 9, 2], r0=[1, 2, 5, 100], scaled=False, min_count=1)
    assert found.counts.values.tolist() == [[2, 1, 1]]
    assert found.mean_next.values.tolist() == [[5, 1, 2]]
    assert extremes.waiting_time([1, 4, np.nan, 9], 3, None, scaled=False, min_count=1).tau.item() == 3.5


def test_pooling_adds_the_sums_before_the_ratio(records):
    intervals = extremes.return_intervals(records, 3)
    r = intervals.intervals.values[:, 0]
    summary = extremes.pool(intervals)
    assert_allclose([summary.mean_interval[0], summary.std_interval[0]], [np.nanmean(r), np.nanstd(r, ddof=1)])
    alone = extremes.conditional_mean(intervals, [1, 3], scaled=False, min_count=50)
    assert alone.mean_next.isnull().all()
    together = [each for row in r for each in naive.following(row, 1, 3)]
    assert_allclose(extremes.pool(alone).mean_next.item(), np.mean(together))


def test_pooling_in_steps_lazily_or_after_saving_changes_nothing(rng, tmp_path):
    x = xr.DataArray(rng.standard_normal((2, 3, 2000)), dims=("lat", "lon", "time"))
    x[0, 0] = 1
    eager, lazy = (extremes.interval_distribution(extremes.return_intervals(y, sigma=1)) for y in (x, x.chunk(lon=2)))
    assert lazy.density.chunks
    fts.save(lazy, tmp_path / "run.zarr")
    at_once = extremes.pool(eager)
    assert at_once.n_series == 5
    xr.testing.assert_allclose(extremes.pool(lazy).compute(), at_once)
    xr.testing.assert_allclose(extremes.pool(fts.load(tmp_path / "run.zarr")), at_once)
    xr.testing.assert_allclose(extremes.pool(extremes.pool(eager, "lon")), at_once, rtol=1e-5)


def test_a_bad_series_spoils_no_other(records):
    x = np.vstack([records[:1], np.full((3, 400), [[np.nan], [7], [np.inf]])])
    with pytest.warns(fts.SeriesWarning, match="3 of 4 series"):
        found = extremes.conditional_mean(extremes.return_intervals(x, 3))
    assert found.status.values.tolist() == ["ok", "empty", "constant", "infinite"]
    xr.testing.assert_equal(found.isel(series=[0]), extremes.conditional_mean(extremes.return_intervals(x[:1], 3)))


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [(3, {}, "no interval"), (1, {}, "to gaps"), (0, {"max_intervals": 5}, "later ones are dropped")],
)
def test_missing_intervals_are_warned_of(records, row, options, message):
    with warnings.catch_warnings(action="error"):
        extremes.return_intervals(records[0], 3)
    with pytest.warns(fts.SeriesWarning, match=message):
        extremes.return_intervals(records[row], 3, **options)


def test_sunspot_intervals_match_the_loop(shared_data):
    x = np.loadtxt(shared_data / "sunspots.csv", delimiter=";", usecols=4)
    x[x < 0] = np.nan
    assert_array_equal(extremes.return_intervals(x, 200).intervals[0, 0], naive.intervals(x, 200))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: extremes.return_intervals(x), "exactly one"),
        (lambda x: extremes.return_intervals(x, 1, sigma=2), "exactly one"),
        (lambda x: extremes.return_intervals(x, quantile=95), "below 1"),
        (lambda x: extremes.return_intervals(x, return_period=1), "above 1"),
        (lambda x: extremes.return_intervals(x, sigma=-2), "tail='lower'"),
        (lambda x: extremes.return_intervals(x, 1, tail="both"), "'upper', 'lower'"),
        (lambda x: extremes.return_intervals(x, 1, gaps="raise"), "series 1 has a missing value"),
        (lambda x: extremes.interval_distribution(x), "pass return_intervals"),
        (lambda x: extremes.interval_distribution([1, 2], bins=[2, 1]), "ascending"),
        (lambda x: extremes.waiting_time([1, 2], elapsed=-1), "at least 0"),
        (lambda x: extremes.event_probability([1, 2], 0.5), "whole number"),
        (lambda x: extremes.fit_gamma([1, 2], (1, 1.1)), "needs two"),
        (lambda x: extremes.conditional_mean(extremes.block_maxima(x, 10)), "return_intervals"),
        (lambda x: extremes.pool(extremes.fit_gamma([1, 2])), r"fit_gamma\(pool"),
        (lambda x: extremes.pool(extremes.return_intervals(x, 1), "threshold"), "tell series apart"),
    ],
)
def test_bad_arguments_say_what_is_valid(records, call, message):
    with pytest.raises(ValueError, match=message):
        call(records)
