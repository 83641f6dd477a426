"""A run that is stopped anywhere, and then resumed, equals an unbroken one."""

import errno
import itertools
import os
import signal
import subprocess
import sys

import pytest
import xarray as xr

import fts_engine as fts
from tests.io.store.faults import Killed, die_after


@pytest.mark.parametrize("place", ["path", "memory"], indirect=True)
@pytest.mark.parametrize("replacing", [False, True])
def test_death_at_every_step(replacing, counted, place):
    old, new = counted.expected(2)[["even"]], counted.expected(2, offset=1)[["even"]]
    lazy = counted((1, 1), offset=1.0)[["even"]]
    for steps in itertools.count():
        path = f"{place}{steps}"
        if replacing:
            fts.save(old, path)
        with pytest.MonkeyPatch.context() as monkeypatch:
            die_after(steps, monkeypatch)
            try:
                fts.save(lazy, path, overwrite=True)
                break
            except Killed:
                pass
        if replacing:
            assert any(fts.load(path).identical(whole) for whole in (old, new))
        else:
            with pytest.raises(ValueError, match=r"unfinished|no store"):
                fts.load(path)
        fts.save(lazy, path, resume=True, overwrite=replacing)
        xr.testing.assert_identical(fts.load(path), new)
    assert steps >= 6


def test_a_full_disk_leaves_the_old_store_and_no_litter(counted, tmp_path, monkeypatch):
    fts.save(counted.expected(), tmp_path / "run")
    rename = os.replace

    def full(source, target):
        if target.endswith("c.0.0"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        rename(source, target)

    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(OSError, match=r"No space left.*run"):
        fts.save(counted.expected(offset=1), tmp_path / "run", overwrite=True)
    assert os.listdir(tmp_path) == ["run"]
    xr.testing.assert_identical(fts.load(tmp_path / "run"), counted.expected())


RUN = """
import os, resource, signal, sys
import dask
import fts_engine as fts

path, fault, writes = sys.argv[1], sys.argv[2], int(sys.argv[3])
rename = os.replace

def faulty(source, target):
    global writes
    writes -= "/F/c." in str(target)
    if writes == 0:
        writes = -1
        if fault == "full":
            resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        else:
            os.kill(os.getpid(), getattr(signal, fault))
    rename(source, target)

os.replace = faulty
signal.signal(signal.SIGINT, signal.default_int_handler)
cube = fts.mfdfa(fts.generate.fgn(256, size=47, seed=3, chunks=2), q=[-2, 2], engine="portable")
with dask.config.set(num_workers=2):
    fts.save(cube.assign(h=fts.fit(cube)["h"]), path, resume=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_real_kills_ctrl_c_and_a_full_disk_then_resume(tmp_path):
    path = tmp_path / "run.zarr"

    def run(fault, writes):
        environment = {**os.environ, "PYTHONHASHSEED": str(writes)}
        command = [sys.executable, "-c", RUN, str(path), fault, str(writes)]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)

    def written():
        return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in path.glob("*/c.*")}

    finished = {}
    stops = [("SIGKILL", 1, ""), ("SIGKILL", 5, ""), ("SIGINT", 4, "KeyboardInterrupt"), ("full", 3, "File too large")]
    for fault, writes, message in stops:
        stopped = run(fault, writes)
        assert stopped.returncode == (1 if fault == "full" else -getattr(signal, fault)), stopped.stderr
        assert message in stopped.stderr
        with pytest.raises(ValueError, match=r"unfinished: \d+ of 24 chunks"):
            fts.load(path)
        assert finished.items() < written().items()
        finished = written()

    cube = fts.mfdfa(fts.generate.fgn(256, size=47, seed=3, chunks=2), q=[-2, 2], engine="portable")
    result = cube.assign(h=fts.fit(cube)["h"])
    fts.save(result, path, resume=True)
    assert finished.items() < written().items()
    xr.testing.assert_identical(fts.load(path), result.compute())
    assert os.listdir(tmp_path) == ["run.zarr"]
    assert not list(path.rglob(".*"))
