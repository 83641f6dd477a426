import warnings

import pytest

import fts_engine as fts


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    """Any warning that a test does not expect fails it."""
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="error", category=fts.SeriesWarning, append=True):
        yield


@pytest.fixture
def read_text(tmp_path):
    def read(content, **options):
        (tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return fts.read("data.csv", **options)

    return read
