import os
from pathlib import Path

import mne
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

import fts_engine as fts
from tests.io.readers import samples
from tests.io.readers.samples import said


@pytest.mark.parametrize(("write", "rate"), [(samples.brainvision, 250), (samples.eeglab, 128)])
def test_eeg_has_its_names_rate_and_unit_even_after_renaming(write, rate):
    path, expected = write("old")
    for file in Path().iterdir():
        file.rename(file.with_stem("new"))
    x = fts.read(Path(path).with_stem("new"))
    assert_allclose(x, expected)
    assert list(x["series"].values) == ["Fz", "Cz", "Pz"]
    assert (x.attrs["units"], x.attrs["sampling_interval"]) == ("µV", 1 / rate)


def test_eeglab_may_hold_its_values_and_agrees_with_mne():
    path, expected = samples.eeglab(is_inside=True, xmin=0.0, event=[])
    assert_array_equal(fts.read(path), expected)
    path, _ = samples.eeglab("apart", xmin=0.0, event=[])
    assert_allclose(fts.read(path), 1e6 * mne.io.read_raw_eeglab(path, verbose="error").get_data(), rtol=1e-6)


def test_epochs_are_refused_and_breaks_announced():
    with pytest.raises(ValueError, match="EEGLAB set is cut into 4 epochs"):
        fts.read(samples.eeglab(trials=4, pnts=100)[0])
    events = np.array([("boundary", 200.5), ("tone", 9.0)], dtype=[("type", object), ("latency", object)])
    assert "1 breaks" in said(samples.eeglab(event=events)[0])[1]
    path, _ = samples.brainvision()
    with open("sub.vmrk", "a") as file:
        file.write("Mk2=New Segment,,200,1,0\n")
    assert "1 breaks" in said(path)[1]


@pytest.mark.parametrize(
    ("write", "lost", "named", "message"),
    [
        (samples.brainvision, "sub.eeg", "sub.vhdr", "BrainVision header.*sub.eeg"),
        (samples.brainvision, "sub.vhdr", "sub.eeg", "BrainVision recording needs its .vhdr"),
        (samples.brainvision, "sub.vhdr", "sub.vmrk", "BrainVision recording needs its .vhdr"),
        (samples.eeglab, "rest.fdt", "rest.set", "EEGLAB set.*rest.fdt"),
        (samples.eeglab, "rest.set", "rest.fdt", "EEGLAB.*needs rest.set"),
        (samples.wfdb_record, "100.dat", "100.hea", "WFDB header.*100.dat"),
        (samples.beats, "100.hea", "100.atr", "WFDB annotations.*needs 100.hea"),
    ],
)
def test_a_lost_file_is_named(write, lost, named, message):
    write()
    os.remove(lost)
    with pytest.raises(ValueError, match=message):
        fts.read(named)


def test_other_formats_come_through_mne():
    values = samples.noise((3, 300), 20)
    info = mne.create_info(["Fz", "Cz", "STI"], 100.0, ["eeg", "eeg", "stim"])
    mne.io.RawArray(1e-6 * values, info, verbose="error").save("rest_raw.fif", verbose="error")
    x = fts.read("rest_raw.fif")
    assert_allclose(x, values[:2], rtol=1e-6)
    assert (x.attrs["units"], x.attrs["left_out"]) == ("µV", ["STI (triggers)"])


def test_many_recordings_are_read_lazily_and_once_each():
    expected = np.concatenate([samples.brainvision(stem)[1] for stem in "ab"])
    x = fts.read("*", lazy=True)
    assert list(x["series"].values[2:4]) == ["a:Pz", "b:Fz"]
    assert_allclose(x, expected)


def test_all_beats_count_and_normal_ones_can_be_chosen():
    path, (expected,) = samples.beats(codes=[1, 1, 1, 5, 1, 14, 1, 1])
    x, warning = said(path)
    assert_allclose(x, [expected])
    assert "not labelled normal (1 V); column='NN'" in warning
    expected[2:4] = np.nan
    assert_allclose(fts.read(path, column="NN"), [expected])


def test_a_folder_gives_signals_and_says_how_to_get_the_beats():
    signals, intervals = samples.wfdb_record()[1], samples.beats()[1]
    x, warning = said(".")
    assert_allclose(x, signals)
    assert "'*.atr'" in warning
    assert_allclose(fts.read("*.atr"), intervals)


def test_annotations_with_a_rate_and_remarks_of_their_own():
    """wfdb itself never returns from such a remark."""
    notes = ["## made by a detector", "", "", ""]
    wfdb.wrann("own", "qrs", np.array([0, 100, 300, 550]), symbol=['"', "N", "N", "N"], aux_note=notes, fs=1000)
    assert_allclose(fts.read("own.qrs"), [[0.2, 0.25]])


def test_a_record_of_segments_is_read_once():
    parts = [samples.wfdb_record(stem)[1] for stem in ("part1", "part2")]
    samples.written("whole.hea", ["whole/2 2 250 800", "part1 400", "part2 400"])
    assert_allclose(fts.read("."), np.hstack(parts))
