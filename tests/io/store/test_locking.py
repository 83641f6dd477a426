"""One writer at a time, also where the file system's locks are missing or hold within one node."""

import errno
import json
import os
import subprocess
import sys
import time

import pytest

import fts_engine as fts
from fts_engine.io.store import locking
from fts_engine.io.store.folder import open_folder

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(params=["works", "one node", "ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def flock(request, monkeypatch):
    def fake(*_):
        if request.param != "one node":
            raise OSError(getattr(errno, request.param), "no locks here")

    if request.param != "works":
        monkeypatch.setattr(fcntl, "flock", fake)


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(locking, "BEAT_SECONDS", 0.02)


def test_a_second_writer_is_told_the_lock_and_then_gets_in(flock, counted, tmp_path):
    with (
        locking.locked(open_folder(tmp_path / "run")),
        pytest.raises(ValueError, match=r"another run.*run\.(fts-)?lock"),
    ):
        fts.save(counted(), tmp_path / "run")
    fts.save(counted(), tmp_path / "run")
    assert os.listdir(tmp_path) == ["run"]


def test_a_url_has_one_writer_too(counted):
    with locking.locked(open_folder("memory://locked/run")), pytest.raises(ValueError, match="another run"):
        fts.save(counted(), "memory://locked/run")


def test_a_killed_process_on_this_machine_blocks_nothing(flock, counted, tmp_path, monkeypatch):
    claims = open_folder(tmp_path / "run.fts-lock")
    with subprocess.Popen([sys.executable, "-Sc", "input()"], stdin=subprocess.PIPE) as job:
        claims.write(
            "job", json.dumps({**locking._machine(), "pid": job.pid, "started": locking._start_of(job.pid)}).encode()
        )
        with pytest.raises(ValueError, match=f"process {job.pid}"):
            fts.save(counted(), tmp_path / "run")
        job.kill()
    monkeypatch.setattr(time, "sleep", None)
    fts.save(counted(), tmp_path / "run")
    assert os.listdir(tmp_path) == ["run"]


@pytest.mark.parametrize("flock", ["one node"], indirect=True)
def test_a_writer_on_another_node_is_left_alone_while_it_lives(flock, quick, counted, tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "SILENT_BEATS", 3000)
    with locking.locked(open_folder(tmp_path / "run")):
        monkeypatch.setattr(locking.socket, "gethostname", lambda: "node-2")
        with pytest.raises(ValueError, match="another run"):
            fts.save(counted(), tmp_path / "run")


@pytest.mark.parametrize("flock", ["one node"], indirect=True)
def test_a_silent_writer_on_another_node_is_replaced_and_stops_if_it_wakes(
    flock, quick, counted, tmp_path, monkeypatch
):
    monkeypatch.setattr(locking, "_beat", lambda *_: None)
    with locking.locked(open_folder(tmp_path / "run")) as first:
        monkeypatch.setattr(locking.socket, "gethostname", lambda: "node-2")
        fts.save(counted(), tmp_path / "run")
        with pytest.raises(ValueError, match=r"no longer owns.*run\.fts-lock"):
            first.write("F/c.0.0", b"")
    assert fts.load(tmp_path / "run").identical(counted.expected())
