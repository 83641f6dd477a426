"""A year is judged by the time that its values cover, on the local calendar."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import fts_engine as fts

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")


def maxima(x, **options):
    found = fts.extremes.block_maxima(x, "year", **options)
    return pd.Series(found.maxima.values[0, 0], found.year.values).dropna()


def span(frequency, first="1990", last="1997-12-31 23:59"):
    return pd.date_range(first, last, freq=frequency)


def by_chance(share):
    return lambda t: (t.year != 1993) | (np.random.default_rng(1).random(t.size) > share)


YEARS = set(range(1990, 1998))
RECORDS = {
    "most years short": (span("D"), lambda t: (t.year > 1995) | (t.month < 3), {1996, 1997}),
    "a season missing": (span("6h"), lambda t: (t.year != 1993) | (t.quarter != 2), YEARS - {1993}),
    "every other day": (span("D"), lambda t: (t.year != 1993) | (t.day_of_year % 2 == 0), YEARS - {1993}),
    "a sparse first year": (span("D"), lambda t: (t.year > 1990) | (t.day == 1), YEARS - {1990}),
    "few days missing": (span("D"), by_chance(0.05), YEARS),
    "many days missing": (span("D"), by_chance(0.2), YEARS - {1993}),
    "daily, then hourly": (span("h"), lambda t: (t >= "1993-07-01") | (t.hour == 0), YEARS),
    "daily, then monthly": (span("D"), lambda t: (t.year < 1994) | (t.day == 1), YEARS),
    "trading days": (span("D"), lambda t: (t.day_of_week < 5) & (t.day_of_year % 40 > 0), YEARS),
    "trading hours": (
        span("h"),
        lambda t: (t.day_of_week < 5) & (t.hour > 8) & (t.hour < 17) & (t < "1997-10"),
        YEARS - {1997},
    ),
    "weeks": (span("W"), lambda t: (t.year != 1993) | (t.month > 2), YEARS - {1993}),
    "months": (span("ME"), lambda t: (t.year < 1996) | (t.month > t.year - 1995), YEARS - {1997}),
    "random times": (
        span("h"),
        lambda t: (np.random.default_rng(1).random(t.size) < 0.01) & (t < "1997-07"),
        YEARS - {1997},
    ),
}


@pytest.mark.parametrize("name", RECORDS)
def test_absent_rows_count_like_missing_values(rng, name):
    times, keep, whole = RECORDS[name]
    x, kept = pd.Series(rng.gumbel(size=times.size), times), keep(times)
    expected = x[kept].groupby(times[kept].year).max()[sorted(whole)].to_dict()
    assert maxima(x[kept]).to_dict() == maxima(x.where(kept)).to_dict() == expected


@pytest.mark.parametrize(("frequency", "rows"), [("D", 365), ("W", 52), ("MS", 12), ("B", 261), ("YS", 1)])
def test_whole_years_are_wholly_covered(rng, frequency, rows):
    x = pd.Series(rng.gumbel(size=span(frequency).size), span(frequency))
    found = fts.extremes.block_maxima(x, "year", min_coverage=1)
    assert (found.n_blocks.item(), found.block_length.item()) == (8, rows)


def test_each_series_has_the_years_of_its_own_zone(rng):
    instants = pd.date_range("1989-12-31", "1993-01-02", freq="h", tz="UTC")
    values = np.arange(instants.size, dtype=float)
    x = {zone: pd.Series(values, instants.tz_convert(zone)) for zone in ("Asia/Tokyo", "America/New_York")}
    found = fts.extremes.block_maxima(x, "year").maxima.dropna("block")
    assert_array_equal(found[:, 0], [each.groupby(each.index.year).max()[[1990, 1991, 1992]] for each in x.values()])


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_files_keep_their_zone(tmp_path, suffix):
    times = span("6h", last="1992-12-31 23:59").tz_localize("Pacific/Auckland").rename("time")
    x = pd.Series(-np.arange(times.size) + 1.5 * (np.arange(times.size) % 2), times, name="v")
    getattr(x.to_frame(), f"to_{suffix}")(tmp_path / f"x.{suffix}")
    assert maxima(fts.read(tmp_path / f"x.{suffix}", "v")).to_dict() == x.groupby(times.year).max().to_dict()


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("frequency", ["MS", "D"])
def test_a_value_belongs_to_the_period_that_it_covers(tmp_path, calendar, frequency):
    edges = xr.date_range("1990", "1994", freq=frequency, calendar=calendar)
    values = np.arange(edges.size - 1.0)
    bounds = (("time", "edge"), np.column_stack([edges[:-1], edges[1:]]))
    means = xr.Dataset({"v": ("time", values), "limits": bounds}, {"time": ("time", edges[1:], {"bounds": "limits"})})
    for name in "ab":
        means.to_netcdf(tmp_path / f"{name}.nc", encoding={"time": {"units": "days since 1990-01-01"}})
    expected = pd.Series(values).groupby(np.asarray(edges[:-1].year)).max().to_dict()
    for x in fts.read(tmp_path / "a.nc"), fts.read(tmp_path / "a.nc", lazy=True), fts.read(tmp_path):
        assert maxima(x).to_dict() == expected
    if frequency == "MS":
        with pytest.warns(fts.SeriesWarning, match="fts.read follows"):
            maxima(means.v)
