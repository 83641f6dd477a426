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
    ("Tag,Monat,Jahr,x", "%d,%m,%Y", "D"),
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
    vitals = pd.DataFrame({"HR": 100 + counts[:, 0], "dia": 70 + counts[:, 1]}, pd.date_range("2020", periods=60))
    assert_array_equal(read_text(vitals.to_csv()), vitals.T)
    parts = vitals.assign(year=2020, month=vitals.index.month, day=vitals.index.day, tag=counts[:, 0])
    assert read_text(parts.to_csv(index=False))["series"].values.tolist() == ["HR", "dia", "tag"]
    long = "".join(f"2020-01-{1 + row // 12:02},{1 + row % 12},{count}\n" for row, count in enumerate(counts[:, 0]))
    assert_array_equal(read_text(long, id_column=2), counts[:, 0].reshape(5, 12).T)
    unix = pd.DataFrame({"time": 1601010100 + 60 * np.arange(60), "x": noise(60)})
    assert read_text(unix.to_csv(index=False)).attrs["time_unit"] == "minutes"


def test_a_year_and_its_day_in_one_number(read_text):
    days = pd.date_range("2003-12-01", periods=60)
    assert_array_equal(read_text("".join(f"{day:%Y%j} {day.day % 7}.5\n" for day in days))["time"], days)


def test_a_code_that_touches_its_date_is_parted_from_it(read_text):
    values = np.where(np.arange(28) == 20, -99, noise(28))
    text = "".join(f"2006 10{day:3}{value:7.3f}\n" for day, value in enumerate(values, start=1))
    assert_array_equal(read_text(text, missing=-99), [np.where(values == -99, np.nan, values)])
