"""What people do around a long run: resume it from elsewhere, add to it, and read only the top of its output."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fts_engine as fts
from fts_engine.cli.main import main


@pytest.fixture(autouse=True)
def _records(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    for folder, lengths in (("old", (600, 640, 610)), ("new", (900, 300))):
        os.mkdir(folder)
        for length in lengths:
            np.savetxt(f"{folder}/{folder}-{length}.txt", rng.normal(size=length))


def analyze(arguments):
    return main(["analyze", *arguments.split(), "-o", "run.zarr"])


@pytest.mark.parametrize(
    ("first", "then"), [("--chunks 1", ""), ("--chunks 2", "--chunks 1"), ("--scheduler threads", "--chunks 2")]
)
def test_a_copy_of_the_files_resumes_with_other_chunks(first, then, capsys):
    assert analyze(f"{os.path.abspath('old')} {first}") == 0
    whole = fts.load("run.zarr")
    for key in ("zarr.json", "h/c.0.0.0"):
        os.remove(f"run.zarr/{key}")
    kept = Path("run.zarr/h/c.1.0.0").stat().st_ino
    shutil.copytree("old", "copy", copy_function=shutil.copyfile)
    assert analyze(f"copy {then} --resume") == 0
    xr.testing.assert_equal(fts.load("run.zarr").drop_vars("file"), whole.drop_vars("file"))
    assert Path("run.zarr/h/c.1.0.0").stat().st_ino == kept
    np.savetxt("copy/old-600.txt", np.loadtxt("old/old-600.txt")[::-1])
    assert analyze(f"copy {then} --resume") == 2
    assert "input data have changed" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options", ["", "--chunks 1", "--method wavelet_leaders", "--method cma", "--method whittle", "--s-range 4 16"]
)
def test_a_cohort_grows_on_its_first_scales(options, capsys):
    assert analyze(f"old {options}") == 0
    old = fts.load("run.zarr")
    capsys.readouterr()
    assert analyze(f"new {options} --append") == 0
    printed = capsys.readouterr().out
    assert "new-900" in printed
    assert "old-600" not in printed
    cohort = fts.load("run.zarr")
    xr.testing.assert_equal(cohort.isel(series=slice(3)), old)
    assert cohort["h"].sel(series="new-900").notnull().all()
    if options in ("", "--chunks 1"):
        assert cohort["s_max"].sel(series="new-300").max() <= 300 / 4
    assert analyze(f"new {options} --append") == 2
    assert "already holds series new-300" in capsys.readouterr().err
    assert analyze(f"new {options} --append --resume") == 0
    xr.testing.assert_equal(fts.load("run.zarr"), cohort)


def test_other_settings_are_not_appended(capsys):
    assert analyze("old") == 0
    assert analyze("new --append --order 3") == 2
    assert "'order' has other values" in capsys.readouterr().err


def test_a_closed_pipe_ends_quietly_with_the_files_written():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "fts_engine", "analyze", "old", "--csv", "h.csv"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, "pipe" in done.stderr.lower(), os.path.exists("h.csv")) == (0, False, True)
