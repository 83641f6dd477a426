"""Labels, numbers and the names of series as text."""

import itertools
import unicodedata
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_LONGEST_IN_FIGURES = 28


def as_text(value: Any) -> str:
    """A label or a parameter, without the control characters that would hide or reorder the text around it."""
    if isinstance(value, np.datetime64 | pd.Timestamp):
        return str(pd.Timestamp(value)).removesuffix(" 00:00:00")
    if isinstance(value, float | np.floating):
        return f"{value:.7g}".replace("-", "−")
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(map(as_text, value))
    text = str(value)
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(c)[0] in "CZ" else c for c in text)


def literal(text: str) -> str:
    """Text that Matplotlib shows as it is: ``$`` starts no formula, and a leading ``_`` hides no legend entry."""
    return " " * text.startswith("_") + as_text(text).replace("$", r"\$")


def shortened(text: str) -> str:
    """File names mostly differ at one of their ends, so the middle goes."""
    half = _LONGEST_IN_FIGURES // 2
    return text if len(text) <= _LONGEST_IN_FIGURES else f"{text[: half - 1]}…{text[-half:]}"


def labels_of(data: xr.Dataset | xr.DataArray, dim: Hashable) -> list[str]:
    """The labels along `dim`, or its positions if it has none."""
    return [as_text(value) for value in data[dim].values]


def names_of(data: xr.Dataset | xr.DataArray, dims: Sequence[Hashable]) -> list[str]:
    """A short name for each combination of `dims`, such as "q = 2, order = 1". Words need no prefix."""
    parts = []
    for dim in dims:
        end = f"{dim}_end"  # a class has two edges
        labels = labels_of(data, dim)
        if end in data.coords:
            labels = [f"{low} to {high}" for low, high in zip(labels, labels_of(data, end), strict=True)]
        prefix = "" if data[dim].dtype.kind in "OUTM" else "series " if dim == "series" else f"{dim} = "
        parts.append([prefix + shortened(label) for label in labels])
    return [", ".join(combination) for combination in itertools.product(*parts)]


def meaning_of(values: xr.DataArray) -> str:
    return as_text(values.attrs.get("long_name", values.name or "value"))
