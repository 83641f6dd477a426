"""The double against real CuPy 13 and 14, which import without a device, and against its own rules."""

import inspect
import json
import os
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

from tests.cupy_double import CONTENTS
from tests.helpers import needs

ROOT = Path(__file__).parents[3]
# For each name on standard input: null if CuPy lacks it, and else its parameters, or [] if they cannot be told.
DESCRIBE = """
import inspect, json, operator, re, sys
import cupy
from fts_engine.engine.gpu import namespace

def parameters(name):
    try:
        thing = operator.attrgetter(name)(cupy)
    except AttributeError:
        return None
    # Cython gives a signature only as the first line of the docstring, with C's types before the names.
    written = re.match(r"\\s*[\\w.]+\\((.*)\\)( ->.*)?\\n", f"{thing.__doc__}\\n") if callable(thing) else None
    try:
        if written and not inspect.isfunction(thing):
            thing = eval("lambda " + re.sub(r"\\b\\w+ (?=\\w)", "", written[1]) + ": None")
        found = inspect.signature(thing).parameters.values()
    except (NameError, SyntaxError, TypeError, ValueError):
        return []
    return [[each.name, each.kind.name, repr(each.default)] for each in found if each.name != "self"]

found = {name: parameters(name) for name in json.load(sys.stdin)}
alike = cupy.cuda.get_allocator().__self__ is cupy.get_default_memory_pool()
print(json.dumps([cupy.__version__, found, alike and issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)]))
"""


def offered():
    members = {
        f"{name}.{member}": value
        for name, kind in CONTENTS.items()
        if inspect.isclass(kind) and kind.__module__ not in ("numpy", "builtins")
        for member, value in vars(kind).items()
        if (callable(value) and member.endswith("__") and member != "__init__") or not member.startswith("_")
    }
    return CONTENTS | members


def differences(own, real):
    """The ways to call the double's function that the real one would refuse, or would take to mean something else."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(real)}
    parameters = [each for each in inspect.signature(own).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters):
        if each.kind in (each.POSITIONAL_ONLY, each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        real_place, kind, default = by_name.get(each.name, (None, "POSITIONAL_ONLY", None))
        moved = each.kind != each.KEYWORD_ONLY and (real_place != place or kind == "KEYWORD_ONLY")
        if kind == "POSITIONAL_ONLY" or moved or (each.default is not each.empty and repr(each.default) != default):
            yield str(each)


@pytest.mark.parametrize("version", ["13", "14"])
def test_real_cupy_has_each_name_and_takes_each_parameter(version):
    folder = ROOT / "build" / "cupy" / version
    needs(folder.is_dir(), f"CuPy {version} is not in {folder}; run make real-cupy")
    own = offered()
    done = subprocess.run(
        [sys.executable, "-c", DESCRIBE],
        input=json.dumps(list(own)),
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    found_version, real, memory_is_alike = json.loads(done.stdout)
    assert found_version.startswith(f"{version}.")
    assert memory_is_alike
    assert [name for name in own if real[name] is None] == []

    ours = {name: thing for name, thing in own.items() if getattr(thing, "__module__", "").startswith("tests.")}
    compared = [name for name in ours if real[name] and not name.endswith("__")]
    assert len(compared) > 80
    assert {name: found for name in compared if (found := list(differences(own[name], real[name])))} == {}


def test_the_extra_brings_the_cuda_libraries():
    needs((folder := ROOT / "build" / "cupy" / "14").is_dir(), "run make real-cupy")
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]
    assert extras["cuda12"][0].startswith("cupy-cuda12x[ctk]")
    (package,) = metadata.distributions(name="cupy-cuda12x", path=[str(folder)])
    brought = "".join(each for each in package.requires if "ctk" in each.partition(";")[2])
    assert all(library in brought for library in ("nvrtc", "cudart", "cublas", "cufft", "cusolver"))


def test_the_double_refuses_implicit_copies_and_other_devices(double, cupy):
    here = cupy.arange(3.0)
    with cupy.cuda.Device(1):
        there = cupy.arange(3.0)
    for mistake in (lambda: np.asarray(here), lambda: here + np.ones(3), lambda: cupy.sum(np.ones(3))):
        with pytest.raises(TypeError):
            mistake()
    for mistake in (lambda: here + there, lambda: there * 2, lambda: cupy.asarray(there)):
        with pytest.raises(ValueError, match="on device 1"):
            mistake()


def test_the_double_counts_exactly(double, cupy):
    with double.counting() as counts:
        x = cupy.asarray(np.ones((4, 100)))
        y = x[:, :50].T.reshape(-1)  # two views and a copy: 1,600 bytes each way
        y += 1.0  # the same
        assert float(cupy.sum(y[y > 0])) == 400  # 1,600 + 200, 200 + 2 × 1,600, and 1,600 + 8 bytes
    transfers = {"uploads": 1, "uploaded_bytes": 3200, "downloads": 1, "downloaded_bytes": 8}
    assert counts == {"launches": 5, "bytes": 13208, "waits": 2, **transfers}
