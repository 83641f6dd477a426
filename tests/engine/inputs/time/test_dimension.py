"""Which dimension is time."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fts_engine as fts
from fts_engine.engine.inputs.batch import as_batch

pytestmark = pytest.mark.filterwarnings("error::fts_engine.SeriesWarning")
DAYS = pd.date_range("2020-01-01", periods=60)


def grid(dates, last, size, **coords):
    return xr.DataArray(np.zeros((60, size)), {"date": dates, **coords}, ("date", last))


@pytest.mark.parametrize(
    "dates",
    [
        DAYS,
        DAYS.tz_localize("Asia/Tokyo"),
        DAYS.to_period(),
        DAYS.date,
        xr.date_range("2020", periods=60, calendar="360_day"),
    ],
    ids=["naive", "zoned", "periods", "objects", "model"],
)
def test_the_dimension_with_dates_is_time(dates):
    for x in grid(dates, "station", 59), grid(dates, "longitude", 99), grid(dates, "k", 99, lat=("k", np.zeros(99))):
        assert as_batch(x).core_dims == ("date",)


def test_dates_may_stand_beside_the_index():
    x = xr.DataArray(np.zeros((60, 5)), {"valid_time": ("step", DAYS)}, ("step", "member"))
    assert (as_batch(x).core_dims, as_batch(x).sampling) == (("step",), (1, "days"))
    cohort = xr.DataArray(np.zeros((60, 50)), {"born": ("subject", np.roll(DAYS, 9))}, ("subject", "beat"))
    assert as_batch(cohort).core_dims == ("beat",)


def test_a_longer_last_dimension_stays_with_a_warning_that_dim_settles():
    nights = grid(DAYS, "beat", 500)
    with pytest.warns(fts.SeriesWarning, match="'beat' is taken as time, though 'date' has dates.*dim="):
        assert as_batch(nights).core_dims == ("beat",)
    assert [as_batch(nights, dim).core_dims for dim in nights.dims] == [("date",), ("beat",)]
    assert as_batch(nights.rename(beat="time").T).core_dims == ("time",)


@pytest.mark.parametrize(("hurst", "shape"), [(0.65, (256, 1000)), (0.3, (300, 200)), (0.5, (8, 1000))])
def test_a_transposed_array_is_named(hurst, shape, rng):
    x = fts.generate.fgn(shape[1], hurst, size=shape[0], seed=1).values
    x = x * rng.lognormal(size=(shape[0], 1)) + 50 * rng.normal(size=(shape[0], 1))
    with pytest.warns(fts.SeriesWarning, match="pass the transposed x.T"):
        as_batch(x.T)
    as_batch(x)


def test_independent_series_are_never_called_transposed(rng):
    for _ in range(100):
        x = rng.standard_cauchy((rng.integers(48, 400), rng.integers(48, 100)))
        as_batch(x * rng.lognormal(size=(len(x), 1)) + 10 * rng.normal(size=x.shape[1]))
