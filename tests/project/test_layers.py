"""Imports run one way through the package."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import fts_engine as fts

PACKAGE = Path(fts.__file__).parent
LAYERS = [
    {"version"},
    {"kernels"},
    {"engine"},
    {"methods", "generate", "surrogates", "extremes", "theory", "preprocess", "detrend"},
    {"exponents"},
    {"inference"},
    {"studies"},
    {"io", "plot"},
    {"cli", "__init__", "__main__"},
]
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}


def imports(part):
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield from ((path.name, [*node.module.split("."), alias.name]) for alias in node.names)


def test_every_part_has_a_layer():
    assert {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")} == set(HEIGHT)


@pytest.mark.parametrize("part", sorted(HEIGHT))
def test_no_part_imports_one_above_it(part):
    own = [(file, name) for file, name in imports(part) if name[0] == "fts_engine" and len(name) > 1]
    assert [(file, name) for file, name in own if HEIGHT.get(name[1], HEIGHT["__init__"]) > HEIGHT[part]] == []


def test_kernels_know_nothing_of_labels_or_schedulers():
    assert not {name[0] for _, name in imports("kernels")} & {"xarray", "dask", "pandas", "zarr"}


def test_every_public_name_exists():
    assert [name for name in fts.__all__ if not hasattr(fts, name)] == []


def test_help_imports_no_array_library():
    script = "import sys; from fts_engine.cli.main import main; main(['--help']); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split()[-1] == "False"
