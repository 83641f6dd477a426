"""docs/api.md lists every public name once, with the signature that the code has."""

import inspect
import re
from pathlib import Path

import fts_engine as fts

PAGE = Path(__file__).resolve().parents[2] / "docs" / "api.md"


def entries(module, prefix=""):
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from entries(member, f"{prefix}{name}.")
        else:
            yield prefix + name + (bare_signature(member) if inspect.isfunction(member) else "")


def bare_signature(function):
    signature = inspect.signature(function)
    parameters = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return str(inspect.Signature(parameters)).replace("'", '"')


def test_the_reference_matches_the_code():
    listed = re.findall(r"^\| `([^`]+)` \|", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    assert set(listed) == set(entries(fts))
    assert len(listed) == len(set(listed))
