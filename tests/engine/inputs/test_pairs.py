"""Dated series are paired by instant."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fts_engine as fts
from fts_engine.cli.main import main
from fts_engine.preprocess import increments

pytestmark = pytest.mark.filterwarnings("error::fts_engine.SeriesWarning")
HOURS = pd.date_range("2021-10-20", periods=600, freq="h", tz="Europe/Berlin")
VALUES = fts.generate.fgn_pair(600, rho=0.7, seed=1).values.reshape(2, -1).round(4)


def pair(index=HOURS):
    a, b = (pd.Series(values, index, name="v").rename_axis("time") for values in VALUES)
    return a.iloc[:-9], b.iloc[5:]


def rho(x, y):
    return fts.dcca_coefficient(x, y, [16]).rho.compute().item()


def matrix(x):
    return fts.dcca_matrix(x, [16]).rho.values.ravel()[1]


@pytest.fixture(scope="module")
def right():
    return rho(*VALUES[:, 5:-9])


@pytest.fixture
def files(tmp_path):
    a, b = pair()
    a.to_csv(tmp_path / "a.csv"), b.tz_convert("Asia/Tokyo").to_frame().to_parquet(tmp_path / "b.parquet")
    return [str(tmp_path / "a.csv"), str(tmp_path / "b.parquet")]


@pytest.mark.parametrize(
    "index",
    [HOURS, pd.period_range("1950-01", periods=600, freq="M"), xr.date_range("2000", periods=600, calendar="360_day")],
    ids=["zoned", "periods", "model"],
)
def test_in_arguments_and_in_a_dict(index, right):
    a, b = pair(index)
    lazy = xr.DataArray(b.values, {"date": b.index.rename("date")}).chunk()
    assert_allclose([rho(a, b), rho(a, lazy), matrix({"a": a, "b": b}), matrix([a, lazy])], right)


def test_zones_do_not_matter(right):
    a, b = pair()
    assert_allclose([rho(a, b.tz_convert("America/Lima")), matrix([a.tz_convert("UTC"), b])], right)
    steps = increments(a), increments(b.tz_convert("America/Lima")).chunk()
    assert_allclose([rho(*steps), matrix(steps)], rho(*np.diff(VALUES[:, 5:-9])))


def test_naive_local_time_is_paired_through_the_repeated_hour(right):
    a, b = pair(pd.date_range("2021-10-29", periods=600, freq="15min", tz="Europe/Berlin"))
    with pytest.warns(fts.SeriesWarning) as caught:
        assert_allclose([rho(a.tz_localize(None), b.tz_localize(None)), rho(a, b.tz_localize(None))], right)
    assert any("tz_localize" in str(each.message) for each in caught)


def test_the_days_of_two_zones_are_paired_by_date(right):
    a, b = pair(pd.date_range("2020", periods=600))
    with pytest.warns(fts.SeriesWarning, match="paired by date"):
        assert_allclose(rho(a.tz_localize("Asia/Tokyo"), b.tz_localize("America/New_York")), right)


@pytest.mark.parametrize("lazy", [False, True])
def test_from_files(files, right, lazy):
    x = fts.read(files, lazy=lazy)
    apart = [fts.read(file) for file in files]
    assert_allclose([matrix(x), rho(x[0], x[1]), rho(*apart), matrix({"a": x[0], "b": x[1]})], right)
    assert_allclose(matrix(increments(x)), rho(*np.diff(VALUES[:, 5:-9])))
    assert_allclose(x[1, :100], VALUES[1, 5:105])


def test_files_of_years(tmp_path, right):
    for name, series in zip("ab", pair(np.arange(1300, 1900)), strict=True):
        series.rename_axis("year").to_csv(tmp_path / f"{name}.csv")
    assert_allclose(
        [matrix(fts.read(tmp_path)), rho(fts.read(tmp_path / "a.csv"), fts.read(tmp_path / "b.csv"))], right
    )


def test_on_the_command_line(files, tmp_path):
    main(["analyze", *files, "--method", "dcca", "--csv", str(tmp_path / "h.txt")])
    assert_allclose(pd.read_csv(tmp_path / "h.txt").h, fts.hurst(VALUES[0, 5:-9], "dcca", y=VALUES[1, 5:-9]))


def test_in_windows():
    a, b = pair()
    found = fts.rolling(a, "10D", "5D", fts.dcca_coefficient, y=b, scales=["16h"])
    assert found.indexes["window"][0] == HOURS[5 + 239].tz_localize(None)
    assert_allclose(found.rho.values.ravel()[0], rho(*VALUES[:, 5:245]))


def test_series_that_are_not_compared_keep_their_own_rows():
    a, b = pair()
    with pytest.warns(fts.SeriesWarning, match="different intervals"):
        both = fts.dfa({"a": a, "b": b[::2]}, [16], engine="portable")
    assert_allclose(both.F[1], fts.dfa(b.values[::2], [16], engine="portable").F[0])


def test_a_plain_array_follows_the_rows_as_given():
    with pytest.warns(fts.SeriesWarning, match="reversed"):
        assert_allclose(rho(pd.Series(VALUES[0], HOURS)[::-1], VALUES[1, ::-1]), rho(*VALUES))


def test_what_cannot_be_paired_is_named():
    a, b = pair()
    with pytest.raises(ValueError, match="share 0 of them"):
        rho(a, b.shift(freq="30min"))
    with pytest.raises(ValueError, match="different calendars"):
        rho(a, pair(xr.date_range("2000", periods=600, calendar="noleap"))[1])
    with pytest.warns(fts.SeriesWarning, match="paired by position, since .* not all of them have dates"):
        matrix([a, b.values])
    with pytest.warns(fts.SeriesWarning, match="x has steps of 1 hours and y of 2 hours"):
        rho(a, b[::2])
