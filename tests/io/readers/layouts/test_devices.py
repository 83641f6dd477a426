import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fts_engine as fts
from tests.io.readers import samples
from tests.io.readers.samples import noise, said, written


def test_polar_samples_have_names_units_and_a_step():
    rows = noise((100, 3), 5, 120, 0)
    rows[4, 0] = 0
    x, warning = said(samples.polar(5, "101000000", rows)[0])
    assert list(x["series"].values) == ["HR", "speed", "altitude"]
    assert (x.attrs["units"], x.attrs["sampling_interval"]) == (["bpm", "0.1 km/h", "m"], 5)
    assert_array_equal(x, np.where(rows == 0, np.nan, rows).T)
    assert "1 heart rates are 0" in warning


def test_empatica_has_its_start_and_rate():
    x = fts.read(samples.empatica()[0])
    assert (x.attrs["units"], x.attrs["sampling_interval"]) == ("µS", 0.25)
    assert x["time"][1] == np.datetime64("2020-09-13T12:26:40.25")
    values = noise((50, 3), 20, digits=0)
    header = [", ".join([cell] * 3) for cell in ("1600000000.000000", "32.000000")]
    x = fts.read(written("ACC.csv", header + [",".join(f"{value:.0f}" for value in row) for row in values]))
    assert_array_equal(x.sel(series=["x", "y", "z"]), values.T)


def test_empatica_beats_that_were_skipped_can_become_gaps():
    beats = noise(60, 3, 50, 0) / 64
    rows = [f"{time:.6f},{beat:.6f}" for time, beat in zip(beats.cumsum(), beats, strict=True)]
    x, warning = said(written("IBI.csv", ["1600000000.000000, IBI", *rows[:20], *rows[25:]]))
    assert_array_equal(x, [[*beats[:20], *beats[25:]]])
    assert "column='IBI_gaps'" in warning
    assert_array_equal(fts.read("IBI.csv", column="IBI_gaps"), [[*beats[:20], np.nan, *beats[25:]]])


def test_a_column_of_unix_times_is_no_empatica_file():
    assert said(written("times.csv", ["1600000000", "1", "1600000002", "1600000001"]))[0].size == 4


def test_actiwatch_has_its_start_epoch_and_sensor():
    x = fts.read(samples.actiwatch()[0])
    assert list(x["series"].values) == ["activity", "light"]
    assert x["time"][1] == np.datetime64("2009-11-17T19:30:30")


@pytest.mark.parametrize("header", [["", "00", "V1234", "X"], ["name", "", "V1234", ""], ["name", "00", "123456", "F"]])
def test_actiwatch_details_may_be_blank(header):
    lines = [header[0], "01-Jan-2000", "12:00", " 4 ", *header[1:], "30", "7 M", "0", "12"]
    assert_array_equal(fts.read(written("a.awd", lines)), [[30, 7, 0, 12]])
