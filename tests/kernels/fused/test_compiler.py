"""Compiling: what it says, and when the cache may be used."""

import os
import subprocess
import sys

import numba
import pytest

from fts_engine.kernels.fused import compiler
from fts_engine.kernels.fused.lanes.tracing import traced


def test_a_wait_for_the_compiler_is_named_once_and_not_when_the_cache_is_warm(tmp_path):
    script = (
        "import numpy as np; from fts_engine.kernels.fused import segments, surrogates\n"
        "segments.survey(np.ones((1, 4))); surrogates.fisher_yates(np.zeros(3), np.zeros(3, int))"
    )
    command, environment = [sys.executable, "-c", script], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    cold, warm = (subprocess.run(command, env=environment, capture_output=True, text=True, check=True) for _ in "12")
    assert cold.stderr.count("compiling") == 1
    assert cold.stdout == warm.stdout == warm.stderr == ""


def test_a_change_in_what_a_kernel_imports_outdates_its_cache(tmp_path, monkeypatch):
    folder = tmp_path / "kernels" / "fused" / "lanes"
    folder.mkdir(parents=True)
    (tmp_path / "top.py").write_text("from fts_engine.kernels.fused.lanes.middle import a\n")
    (folder / "middle.py").write_text("from fts_engine.kernels.constants import b\n")
    monkeypatch.setattr(compiler, "_PACKAGE", tmp_path)
    found = set()
    for text in ("b = 1", "b = 2"):
        (tmp_path / "kernels" / "constants.py").write_text(text)
        compiler._checksum.cache_clear()
        found.add(compiler._checksum(tmp_path / "top.py"))
    assert len(found) == 2


def test_a_traced_function_cannot_silently_take_one_branch():
    @traced
    def positive_part(x):
        return x if x > 0.0 else 0.0

    with pytest.raises(TypeError, match="cannot branch"):
        numba.njit(lambda x: positive_part(x))(1.0)
