"""Order, step and faults of time stamps, in every container."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import fts_engine as fts
from fts_engine.preprocess import coarse_grain, fill_time

pytestmark = pytest.mark.filterwarnings("error::fts_engine.SeriesWarning")


def rows(x):
    """The values as every function gets them."""
    return coarse_grain(x, 1).values.ravel()


def step(x):
    cube = fts.dfa(x, [4], engine="portable")
    return (cube.s_time.item() / 4, cube.s_time.time_unit) if "s_time" in cube.coords else None


def counted(index):
    return pd.Series(np.arange(len(index), dtype=float) ** 2, index)


@pytest.fixture(params=["pandas", "xarray", "lazy", "dict", "file"])
def contain(request, tmp_path):
    def from_file(x):
        x.rename_axis("time").rename("v").to_csv(tmp_path / "x.csv")
        return fts.read(tmp_path / "x.csv", column="v", valid_range=(-np.inf, None))

    return {
        "pandas": lambda x: x,
        "xarray": lambda x: xr.DataArray(x.values, {"date": x.index}),
        "lazy": lambda x: xr.DataArray(x.values, {"time": x.index}).chunk(time=7),
        "dict": lambda x: {"a": x},
        "file": from_file,
    }[request.param]


@pytest.fixture
def days(rng):
    return pd.Series(rng.normal(size=100).round(3), pd.date_range("2020-01-01", periods=100))


@pytest.mark.parametrize(
    ("kept", "words"),
    [
        (np.r_[0:50, 49:100], r"1 time stamps are repeated \(first on "),
        (np.r_[0:50, 53:100], r"3 time stamps are missing \(first before "),
        (np.r_[99:-1:-1], "reversed, newest first"),
        (np.r_[50:100, 0:50], "1 time stamps are out of order"),
    ],
)
def test_faults_are_told_once_and_rows_put_in_order(contain, days, kept, words):
    with pytest.warns(fts.SeriesWarning, match=words) as caught:
        found = rows(contain(days.iloc[kept]))
    assert len(caught) == 1
    assert_array_equal(found, days.values[np.sort(kept)])


def test_uneven_or_riddled_stamps_give_no_step(contain, days, rng):
    uneven = days.set_axis(days.index + pd.to_timedelta(rng.integers(0, 23, 100), "h"))
    for x, words in [(uneven, "unevenly spaced"), (days.iloc[np.r_[0:70:7, 70:100]], "are missing")]:
        with pytest.warns(fts.SeriesWarning, match=words):
            assert step(contain(x)) is None


@pytest.mark.parametrize("frequency", ["10min", "30min", "h"])
@pytest.mark.parametrize("given", ["in order", "newest first", "halves swapped"])
def test_the_hour_that_naive_local_time_repeats_stays_as_it_stands(contain, rng, frequency, given):
    index = pd.date_range("2021-10-30", "2021-11-02", freq=frequency, tz="Europe/Berlin").tz_localize(None)
    x, half = pd.Series(rng.normal(size=index.size).round(3), index), index.size // 2
    order = {"in order": np.s_[:], "newest first": np.s_[::-1], "halves swapped": np.r_[half : index.size, :half]}
    with pytest.warns(fts.SeriesWarning) as caught:
        assert_array_equal(rows(contain(x.iloc[order[given]])), x)
    assert "as when summer time ends" in str(caught[-1].message)


def test_two_rows_swapped_on_an_autumn_night_are_no_change_of_the_clocks():
    x = counted(pd.date_range("2021-10-31 01:00", periods=12, freq="15min"))
    with pytest.warns(fts.SeriesWarning, match="out of order"):
        assert_array_equal(rows(x.iloc[[0, 1, 2, 3, 4, 6, 5, 7, 8, 9, 10, 11]]), x)


def dates(frequency, **options):
    return pd.date_range("2021-01-01", periods=400, freq=frequency, **options)


def model_dates(frequency, calendar):
    return xr.date_range("2021-01-01", periods=400, freq=frequency, calendar=calendar, use_cftime=True)


STEPS = [
    (dates("D", tz="America/New_York"), (1, "days")),
    (dates("D", tz="UTC").tz_convert("Europe/Berlin"), (1, "days")),
    (dates("6h").tz_localize("Europe/London"), (6, "hours")),
    (dates("ME"), (1, "months")),
    (dates("MS", tz="Europe/London"), (1, "months")),
    (dates("30D"), (30, "days")),
    (dates("QS").to_period("Q"), (3, "months")),
    (dates("W").to_period("W"), (7, "days")),
    (pd.IntervalIndex.from_breaks(dates("h")), (1, "hours")),
    (pd.Index([datetime.date(year, 7, 1) for year in range(622, 1022)]), (1, "years")),
    (dates("D").strftime("%Y-%m-%d"), (1, "days")),
    (pd.timedelta_range(0, periods=400, freq="4ms"), (0.004, "seconds")),
    (model_dates("MS", "360_day"), (1, "months")),
    (model_dates("D", "noleap"), (1, "days")),
]


@pytest.mark.parametrize(("index", "expected"), STEPS, ids=lambda each: str(getattr(each, "dtype", each)))
def test_every_kind_of_stamp_gives_its_step_and_can_be_filled(index, expected):
    x = counted(index)
    assert step(x) == expected
    holes = np.isin(np.arange(x.size), [50, 51, 52, 85, 86, 300])
    filled = fill_time(x[~holes])
    assert_array_equal(filled[0], x.mask(holes))
    assert step(filled) == expected


def test_trading_days_keep_their_step_and_are_not_advised_to_fill():
    with pytest.warns(fts.SeriesWarning, match="suits trading days$"):
        assert step(counted(dates("B"))) == (1, "days")


def test_filling_refuses_what_has_no_grid(days):
    with pytest.raises(ValueError, match="even grid, but 1 time stamps are repeated"):
        fill_time(days.iloc[np.r_[0:50, 49:100]])
    with pytest.raises(ValueError, match="needs a time stamp"):
        fill_time(days.values)


def test_faults_that_arise_later_are_told_anew(days):
    with pytest.warns(fts.SeriesWarning, match="3 time stamps are missing"):
        steps = fts.preprocess.increments(days.drop(days.index[50:53]))
    rows(steps)
    with pytest.warns(fts.SeriesWarning, match="4 time stamps are missing"):
        rows(steps.drop_isel(time=7))
