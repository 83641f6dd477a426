from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

import fts_engine as fts
from tests.io.readers import samples
from tests.io.readers.samples import noise, rdb_site, said, written


def test_ghcn_elements_have_their_own_span_and_unit():
    path, expected = samples.ghcn()
    x = fts.read(path, column="prcp")
    assert_array_equal(x, expected[1:, 31:])
    assert (x.attrs["units"], x["time"][0]) == ("0.1 mm", np.datetime64("2000-02-01"))


def test_ghcn_values_that_failed_a_check_can_become_gaps():
    path, expected = samples.ghcn(flagged=["2000-01-03"])
    x, warning = said(path)
    assert_array_equal(x, expected)
    assert "column='TMAX_checked'" in warning
    expected = expected[:1].copy()
    expected[0, 2] = np.nan
    assert_array_equal(fts.read(path, column="TMAX_checked"), expected)


def test_ghcn_monthly_gives_a_series_for_each_station():
    values = noise((2, 3, 12), 300, digits=0)
    lines = [
        f"XXM0000000{station}{2000 + year}TAVG" + "".join(f"{value:5.0f}  k" for value in values[station, year])
        for station, year in np.ndindex(2, 3)
    ]
    x = fts.read(written("monthly.dat", lines))
    assert_array_equal(x.sel(series="XXM00000001:TAVG"), values[1].ravel())
    assert x.attrs["time_unit"] == "months"


def test_rdb_has_its_real_names_and_a_series_for_each_site():
    assert list(fts.read(samples.rdb()[0])["series"].values) == ["11_00060"]
    days = pd.date_range("2001-01-01", periods=5)
    x = fts.read(written("two.txt", rdb_site(11, days[:4], [5, 3, 4, 1]) + rdb_site(12, days[2:], [7, 9, 8])))
    assert_array_equal(x, [[5, 3, 4, 1, np.nan], [np.nan, np.nan, 7, 9, 8]])


def test_rdb_runs_evenly_through_a_change_of_the_clocks():
    stamps = pd.date_range("2020-03-07", periods=60, freq="h", tz="America/New_York")
    values = noise(60)
    rows = [f"USGS\t{stamp:%F %H:%M}\t{stamp:%Z}\t{value}" for stamp, value in zip(stamps, values, strict=True)]
    x = fts.read(written("iv.rdb", ["agency_cd\tdatetime\ttz_cd\t1_00065", "5s\t20d\t6s\t14n", *rows]))
    assert_array_equal(x, [values])
    assert x.attrs["time_unit"] == "hours"


def test_further_tables_of_french_are_named_and_can_be_chosen():
    path, expected = samples.french()
    annual = [
        "",
        " Annual Factors",
        ",Mkt-RF,SMB",
        *(f"  {1990 + year},{year % 3}.5,{year % 4}.5" for year in range(20)),
    ]
    written(path, [*Path(path).read_text().splitlines()[:-1], *annual])
    x, warning = said(path)
    assert_array_equal(x, expected)
    assert "not 2 'Annual Factors'; choose with sheet=" in warning
    assert_array_equal(fts.read(path, sheet=2)[0], np.arange(20) % 3 + 0.5)
