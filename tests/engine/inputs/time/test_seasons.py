"""By default, deseasonalize removes the cycles that the step has, and keeps the noise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fts_engine as fts
from fts_engine.preprocess import deseasonalize

pytestmark = pytest.mark.filterwarnings("error::fts_engine.SeriesWarning")


def year_turn(times):
    return 2 * np.pi * (times.day_of_year.values - 0.5) / (365 + times.is_leap_year)


def cycles(times, year=True):
    """A skewed year, and a day with sharp edges whose height follows the season."""
    season = np.sin(year_turn(times)) + 0.3 * np.cos(2 * year_turn(times)) if year else 0
    return 1000 + 10 * season + (4 + season) * ((times.hour.values > 6) & (times.hour.values < 18))


@pytest.mark.parametrize(
    ("frequency", "years", "zone"),
    [
        ("h", 2, None),
        ("h", 3, "Europe/Berlin"),
        ("6h", 5, None),
        ("D", 2, None),
        ("D", 4, "Asia/Tokyo"),
        ("W", 2, None),
        ("W", 40, None),
        ("5D", 3, None),
        ("MS", 3, None),
        ("ME", 12, None),
    ],
)
def test_the_noise_is_kept(rng, frequency, years, zone):
    times = pd.date_range("2001", f"{2000 + years}-12-31 23:00", freq=frequency, tz=zone)
    noise = rng.normal(size=times.size)
    found = deseasonalize(pd.Series(noise + cycles(times), times))
    assert found.cycles_removed == (["day", "year"] if "h" in frequency else ["year"])
    # A fit takes the share of white noise that its terms are of the values: at most a fifth.
    taken = np.mean((found.values[0] - noise) ** 2)
    assert taken < 0.2 + 3 * np.sqrt(0.4 / times.size) if "M" in frequency else taken < 0.05 + 15 / times.size


def test_the_harmonics_are_those_of_least_squares(library, rng):
    times = pd.date_range("2001", "2003-12-31")
    x = rng.normal(size=(2, times.size))
    x[1, 100:160] = np.nan
    turns = year_turn(times)[:, None] * np.arange(1, 7)
    terms = np.column_stack([np.ones(times.size), np.cos(turns), np.sin(turns)])
    expected = [row - terms @ np.linalg.lstsq(terms[~np.isnan(row)], row[~np.isnan(row)])[0] for row in x]
    backend = None if library.name == "dask" else library.name
    assert_allclose(deseasonalize(pd.DataFrame(x.T, times), backend=backend), expected, atol=1e-7)


def test_a_short_series_among_long_ones_is_treated_as_alone(rng):
    times = pd.date_range("1990", "2009-12-31")
    x = pd.Series(rng.normal(size=times.size), times)
    found = deseasonalize({"long": x, "short": x["2001":"2002"]})
    assert_allclose(found[1].dropna("time"), deseasonalize(x["2001":"2002"])[0], atol=1e-7)
    assert_allclose(found[0], deseasonalize(x, "calendar_day")[0])


def test_under_two_years_only_the_day_is_removed(rng):
    times = pd.date_range("2001", periods=24 * 200, freq="h")
    noise = rng.normal(size=times.size)
    with pytest.warns(fts.SeriesWarning, match="day's cycle only"):
        found = deseasonalize(pd.Series(noise + cycles(times, year=False), times))
    assert (found.cycles_removed, np.std(found.values[0] - noise) < 0.12) == (["day"], True)
    minutes = pd.date_range("2001", periods=3 * 1440, freq="min")
    found = deseasonalize(pd.Series(noise[:4320] + 5 * np.sin(np.arange(4320) * 2 * np.pi / 1440), minutes))
    assert np.std(found.values[0] - noise[:4320]) < 0.12


def test_a_cycle_in_the_variance_of_few_years(rng):
    times = pd.date_range("2001", "2003-12-31 23:00", freq="3h")
    noise = rng.normal(size=times.size)
    x = pd.Series(cycles(times) + noise * (2 + np.sin(year_turn(times))), times)
    found = deseasonalize(x, standardize=True).values[0]
    assert_allclose(pd.Series(found).groupby(times.quarter).std(), 1, atol=0.06)


def test_a_period_that_is_a_duration_follows_the_clock(rng):
    times = pd.date_range("2021-03-20", periods=600, freq="h", tz="Europe/Berlin")
    x = pd.Series(rng.normal(size=600), times)
    assert_allclose(deseasonalize(x, "1D")[0], x - x.groupby(times.hour).transform("mean"), atol=1e-12)
