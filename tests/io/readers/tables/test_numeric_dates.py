import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import fts_engine as fts
from tests.io.readers.samples import noise, said, written

# The header, the form of a stamp, and the step.
FORMS = [
    ("", "%Y%m%d%H", "h"),
    ("", "%Y%m%d%H%M", "D"),
    ("stamp,x", "%Y%m%d%H%M%S", "20s"),
    ("begin,end,x", "%Y%m%d%H%M,%Y%m%d%H%M", "30min"),
    ("", "%Y%m%d,%H", "h"),
    ("", "%Y%m%d,%H%M", "10min"),
    ("YYYYMMDD,HH,x", "%Y%m%d,%H", "3h"),
    ("<DATE>,<TIME>,x", "%Y%m%d,%H%M%S", "5min"),
    ("date,time,x", "%Y%m%d,%H:%M", "h"),
    ("when,x", "%Y%m%d %H%M%S", "min"),
    ("Date,Hour,x", "%F,%H", "h"),
    ("", "%Y,%j", "D"),
    ("", "%Y,%j,%H", "h"),
    ("", "%Y,%j,%H,%M", "5min"),
    ("", "%Y,%j,%H%M", "30min"),
    ("", "%Y,%m,%d,%H", "h"),
    ("", "%Y,%m,%d,%H,%M", "h"),
    ("YEAR,DOY,x", "%Y,%j", "D"),
    ("Year,Day,Hr,x", "%Y,%j,%H", "h"),
    ("YY,MM,DD,hh,mm,x", "%y,%m,%d,%H,%M", "10min"),
    ("Year,Mnth,Day,Hr,x", "%Y,%m,%d,%H", "D"),
    ("Jahr,Monat,x", "%Y,%m", "MS"),
    ("Year,Month,x", "%Y,%b", "MS"),
]


@pytest.mark.parametrize("start", ["2003-12-30", "2004-01-01"])
@pytest.mark.parametrize(("header", "form", "step"), FORMS)
def test_numeric_stamps_are_dates_whose_gaps_are_found(header, form, step, start):
    stamps = pd.date_range(start, periods=120, freq=step)
    values = noise(120, 9, 15, 0)
    rows = [f"{stamp:{form}},{value:.0f}" for stamp, value in zip(stamps, values, strict=True)]
    path = written("data.csv", [header] * bool(header) + rows[:50] + rows[60:])
    options = {"delimiter": ","}
    x, warning = said(path, **options)
    assert x.shape == (1, 110)
    assert "10 time stamps are missing" in warning
    values[50:60] = np.nan
    x = fts.read(path, fill_time=True, **options)
    assert_array_equal(x, [values])
    assert_array_equal(x["time"], stamps)


def test_numbers_that_only_resemble_parts_of_a_date_stay_data(read_text):
    counts = np.random.default_rng(0).integers(1, 13, (60, 2))
    years = pd.DataFrame({"year": range(1900, 1960), "mm": counts[:, 0], "min": counts[:, 1]})
    assert_array_equal(read_text(years.to_csv(index=False)), counts.T)
    thaws = pd.DataFrame({"year": range(1900, 1960), "day": 10 * counts[:, 0], "depth": noise(60)})
    assert_array_equal(read_text(thaws.to_csv(index=False, header=False)), thaws.to_numpy().T[1:])
    unix = pd.DataFrame({"time": 1601010100 + 60 * np.arange(60), "x": noise(60)})
    assert read_text(unix.to_csv(index=False)).attrs["time_unit"] == "minutes"
