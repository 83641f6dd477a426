"""The report's section on the groups."""

import itertools
from collections.abc import Iterator
from functools import partial
from html import escape

import numpy as np
import xarray as xr

from fts_engine.inference.groups.tables import Table, difference_table, group_table, p_text
from fts_engine.plot.choices import nearest
from fts_engine.plot.cohorts import group_fluctuations, group_h, group_points
from fts_engine.plot.names import as_text, names_of
from fts_engine.plot.report.contents import Contents
from fts_engine.plot.report.figures import Planned
from fts_engine.plot.report.images import html_figure
from fts_engine.plot.report.tables import html_table

_MOST_FIGURES = 12  # of one kind
_MOST_ROWS = 2000


def groups_section(contents: Contents) -> str:
    if (comparison := contents.comparison) is None:
        return ""
    drawn = "".join(html_figure(*plan) for plan in _figures(contents.result, comparison))
    parts = [
        "<h3>Differences</h3>",
        _html(difference_table(comparison)),
        "<h3>Each group</h3>",
        _html(group_table(comparison)),
        f'<div class="figures">{drawn}</div>',
        "<h3>Records left out</h3>",
    ]
    left_out = [record.rpartition(": ")[::2] for record in comparison.attrs["left_out"]]
    left_out += [("unreadable file", text) for text in np.atleast_1d(contents.result.attrs.get("input_unreadable", []))]
    rows = [[as_text(cell) for cell in row] for row in left_out]
    return "\n".join([*parts, _html(Table(["record", "why"], rows, 2), "wrapping") if rows else "<p>None.</p>"])


def _html(table: Table, kind: str = "whole") -> str:
    """The labels of a row share its first cell, which stays in view on a narrow screen."""
    joined = 1 if kind == "wrapping" else table.labels
    header, *rows = ([", ".join(map(as_text, row[:joined])), *row[joined:]] for row in (table.header, *table.rows))
    rows = rows if kind == "wrapping" else [[row[0], *(_with_minus(cell) for cell in row[1:])] for row in rows]
    note = f"The first {_MOST_ROWS:,} of {len(rows):,} rows; fts.load_comparison gives all."
    return html_table(header, rows[:_MOST_ROWS], kind) + f'<p class="note">{escape(note)}</p>' * (
        len(rows) > _MOST_ROWS
    )


def _with_minus(cell: str) -> str:
    return f"−{cell[1:]}" if cell.startswith("-") else cell


def _figures(result: xr.Dataset, comparison: xr.Dataset) -> Planned:
    by, paired = comparison.attrs["by"], comparison.attrs.get("paired")
    values = result[comparison.attrs["variable"]]
    settings = [dim for dim in comparison["p_value"].dims if dim != "contrast"]
    if "q" in settings:
        chosen = nearest(result, "q", [-np.inf, 2, np.inf])
        values, comparison = values.isel(q=chosen), comparison.isel(q=chosen)
    for place, name in _places(values, settings):
        one = comparison.isel(place)
        caption = f"{values.name}{f' at {name}' * bool(name)}, by {as_text(by)}. Each point is a record."
        if "contrast" not in one.dims:
            caption += f" Adjusted p = {p_text(one['p_adjusted'].item())}."
        yield caption, partial(group_points, values.isel(place), by, paired)
    if not set(settings) <= {"q", "order", "range"}:
        return
    if "F" in result and "s" in result["F"].dims:
        for place, name in _places(result, ["order"] * ("order" in result.dims)):
            caption = f"Fluctuation functions of the groups{f' at {name}' * bool(name)}."
            caption += " Dotted lines mark the ends of the ranges." * ("range" in result.dims)
            yield caption, partial(group_fluctuations, result.isel(place), by)
    if result.sizes.get("q", 1) > 1 and "q" in settings:
        for place, name in _places(result, [dim for dim in settings if dim != "q"]):
            caption = f"Generalised Hurst exponents of the groups{f' at {name}' * bool(name)}."
            yield caption, partial(group_h, result["h"].isel(place), by)


def _places(data: xr.Dataset | xr.DataArray, dims: list) -> Iterator[tuple[dict, str]]:
    """The first few combinations of `dims`, each named by those that tell it from the others."""
    places = itertools.product(*(range(data.sizes[dim]) for dim in dims))
    names = names_of(data, [dim for dim in dims if data.sizes[dim] > 1 or dim == "range"])
    return itertools.islice(
        zip((dict(zip(dims, each, strict=True)) for each in places), names, strict=True), _MOST_FIGURES
    )
