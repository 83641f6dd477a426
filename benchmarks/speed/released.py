"""Rows beside the released commit, which runs from git in a process of its own."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import fts_engine as fts
from benchmarks.cores import cores
from benchmarks.speed.rows import LENGTH, ORDER, SCALES, SERIES, Q, Row, duration, noise

COMMIT = "b3cdc56"
# Gets a call, and then answers each request with F.
_WORKER = """
import pickle, sys, fts_engine as fts
name, arguments = pickle.load(sys.stdin.buffer)
while sys.stdin.buffer.read(1):
    F = getattr(fts, name)(*arguments).F.values
    pickle.dump(F[:8], sys.stdout.buffer)
    sys.stdout.buffer.flush()
"""


@contextlib.contextmanager
def _released(name, arguments):
    """Yields a function that makes the call there, and returns F of the first series."""
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", COMMIT, "fts_engine"], cwd=Path(__file__).parents[2])
        subprocess.run(["tar", "-x"], input=files, cwd=folder, check=True)
        place = {"cwd": folder, "env": os.environ | {"PYTHONPATH": folder, "NUMBA_CACHE_DIR": folder}}
        with subprocess.Popen(
            [sys.executable, "-c", _WORKER], stdin=subprocess.PIPE, stdout=subprocess.PIPE, **place
        ) as worker:
            pickle.dump((name, arguments), worker.stdin)

            def call():
                worker.stdin.write(b".")
                worker.stdin.flush()
                return pickle.load(worker.stdout)

            yield call


def released(machine):
    cases = [
        (f"MF-DFA of {SERIES} series, 21 q, order {ORDER}", "mfdfa", noise(SERIES, LENGTH), (SCALES, Q, ORDER), 1.3),
        ("2-D MF-DFA of a surface of 1,024²", "mfdfa2d", noise(1024, 1024), (), 7),
    ]
    for label, name, x, settings, target in cases:
        ours = partial(getattr(fts, name), machine.put(x), *settings)
        with cores(1), _released(name, (x, *settings)) as theirs:
            np.testing.assert_allclose(ours().F.values[:8], theirs(), rtol=1e-9)
            seconds, before = machine.interleaved(7, lambda _, ours=ours: ours(), lambda _, theirs=theirs: theirs())
        yield Row(label, seconds, f"{COMMIT}, {duration(before)}", before / seconds, target)
