import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fts_engine as fts
from fts_engine.cli.main import main
from tests.helpers import forbid_computing
from tests.io.readers.samples import noise, said

DAYS = pd.date_range("2001-01-01", periods=300, name="date")
FRAME = pd.DataFrame(noise((300, 2), 1, 50), DAYS, ["flow", "stage"])
PARTS = {"c": slice(100), "a": slice(100, 200), "b": slice(200, 300)}  # the names are not in the order of time


def grid(calendar="360_day"):
    time = xr.date_range("2001-01-01", periods=300, freq="MS", calendar=calendar)
    coords = {"time": time, "lat": [10.0, 20.0], "lon": [0.0, 5.0, 10.0]}
    return xr.DataArray(noise((300, 2, 3), 1, 280), coords, name="tas", attrs={"units": "K"})


def write_grids(whole, parts=PARTS):
    for name, part in parts.items():
        Path(f"tas_{name}.nc").unlink(missing_ok=True)  # a lazy array may still have it open
        whole[part].to_netcdf(f"tas_{name}.nc")


def write_tables(parts=PARTS):
    for name, part in parts.items():
        FRAME[part].to_csv(f"gauge_{name}.csv")


@pytest.mark.parametrize("calendar", ["360_day", "standard"])
def test_grids_are_joined_lazily_in_the_order_of_their_stamps(calendar):
    write_grids(whole := grid(calendar), PARTS | {"a": slice(199, 99, -1)})
    assert "concat='time' (--concat time)" in said("*.nc")[1]
    write_grids(whole)
    with forbid_computing():
        x = fts.read("*.nc", concat="time")
    assert x.chunks is not None
    assert (x.attrs["sampling_interval"], x.attrs["time_unit"]) == (1, "months")
    xr.testing.assert_equal(pickle.loads(pickle.dumps(x)), whole.transpose(..., "time"))
    xr.testing.assert_equal(fts.read("*.nc", concat="time", lazy=False), x)
    assert_array_equal(fts.read("*.nc", concat="time", chunks=1)[1, 2, 95:105], whole[95:105, 1, 2])


def test_a_file_that_was_replaced_is_read_anew():
    write_grids(grid(), {"a": slice(None)})
    still_open = fts.read("tas_a.nc", lazy=True)
    write_grids(grid() + 1, {"a": slice(None)})
    assert_array_equal(fts.read("tas_a.nc"), grid().transpose(..., "time") + 1)
    assert still_open.chunks is not None


def test_each_file_keeps_its_own_order_and_valid_range():
    whole = grid()
    write_grids(whole, PARTS | {"a": slice(199, 99, -1)})
    whole[200:].assign_attrs(valid_max=280.0).to_netcdf("tas_b.nc")
    whole[200:] = whole[200:].where(whole[200:] <= 280)
    assert_array_equal(said("*.nc", concat="time")[0], whole.transpose(..., "time"))


@pytest.mark.parametrize("lazy", [False, True])
def test_tables_are_joined_before_they_are_transformed(lazy):
    write_tables()
    assert "concat='time'" in said("*.csv", lazy=lazy)[1]
    x = fts.read("*.csv", concat="time", transform="increments", lazy=lazy)
    assert_allclose(x.sel(series=["flow", "stage"]), FRAME.diff()[1:].T)
    assert_array_equal(x["time"], DAYS[1:])


@pytest.mark.parametrize("write", [write_tables, lambda parts: write_grids(grid(), parts)])
def test_holes_are_announced_and_overlaps_refused(write):
    write(PARTS | {"a": slice(130, 200)})
    x, warning = said("*", concat="time")
    assert x.sizes["time"] == 270
    assert "30 time stamps are missing" in warning
    assert "_a." in warning
    filled = fts.read("*", concat="time", fill_time=True).values
    assert np.isnan(filled[..., 100:130]).all()
    assert_array_equal(np.delete(filled, slice(100, 130), axis=-1), x)
    write({"a": slice(99, 200)})
    with pytest.raises(ValueError, match=r"_c\.\w+ and \w+_a\.\w+ overlap in time"):
        fts.read("*", concat="time")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (grid().assign_coords(lat=[20.0, 10.0]), "coordinate lat"),
        (grid().assign_attrs(units="degC"), r"units \(.*degC"),
        (grid().rename("pr"), "variables"),
        (grid().isel(lon=[0]), "dimensions"),
        (grid("noleap"), "different calendars"),
    ],
    ids=range(5),
)
def test_grids_that_do_not_match_are_refused(other, message):
    write_grids(grid())
    write_grids(other, {"a": PARTS["a"]})
    with pytest.raises(ValueError, match=message):
        fts.read("*.nc", concat="time")


def test_a_file_without_stamps_or_values_stops_the_join(tmp_path):
    write_tables()
    FRAME.to_csv("gauge_a.csv", index=False)
    with pytest.raises(ValueError, match=r"gauge_a\.csv lacks them"):
        fts.read("*.csv", concat="time")
    (tmp_path / "gauge_a.csv").write_text("")
    with pytest.raises(ValueError, match=r"gauge_a\.csv: it is empty"):
        fts.read("*.csv", concat="time")


def test_records_of_the_same_time_get_no_hint():
    write_tables({"a": slice(300), "b": slice(50, 300)})
    assert said("*.csv")[1] == ""


def test_the_command_line_joins_too(capsys):
    write_grids(grid())
    assert not main(["analyze", "*.nc", "--concat", "time", "--engine", "portable", "-o", "out.zarr"])
    assert "6 series (2 lat × 3 lon) of 300 values" in capsys.readouterr().err
