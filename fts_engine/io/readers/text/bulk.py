"""Shortcuts for long text tables without irregular lines. Each gives what reading line by line would, or None.

`first` holds the first lines that are neither blank nor comments, with their numbers.
"""

import csv
import io
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fts_engine.io.readers.options import SPACES, Options
from fts_engine.io.readers.problems import ReadError
from fts_engine.io.readers.tables.cells import kind_of, proven_decimal
from fts_engine.io.readers.tables.headers import Head, Row, find_head
from fts_engine.io.readers.tables.sheets import is_footer, named_table, type_columns
from fts_engine.io.readers.tables.table import Column, Table
from fts_engine.io.readers.text.delimiters import split_lines

Lines = list[tuple[int, str]]
_PLAIN_SAMPLE = 100  # lines that are enough to see that a table is plain
_BLANK_OR_COMMENT = re.compile(r"\n[^\S\n]*[\n#%/`]")
_GAPS = ["", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "None"]  # rarer spellings take the longer way
# Before version 3, pandas drops digits of small numbers unless it is asked not to.
_EXACT = {"float_precision": "round_trip"} if int(pd.__version__.partition(".")[0]) < 3 else {}


def read_plain(text: str, first: Lines, delimiter: str | None, comment: Row, options: Options) -> Table | None:
    """A table without quotes whose numbers are plain and have decimal points, so that pandas' parser can take them."""
    rows = list(split_lines((line for _, line in first[:_PLAIN_SAMPLE]), delimiter))
    if options.decimal == "," or options.id_column is not None:  # an id keeps its spelling, as in 007
        return None
    if (head := _head_of(rows, options)) is None or head.width > len(first):
        return None
    line, rows = first[head.start][0], rows[head.start :]
    start = _offset(text, line)
    body = text[start:].rstrip("\n").encode()
    kinds = [kind_of(cells, options) for cells in zip(*rows, strict=False)]
    samples = [cell for row in rows for cell, kind in zip(row, kinds, strict=False) if kind == "number"]
    if len(kinds) != head.width or (b"." in body and proven_decimal("\n".join(samples)) != "."):
        return None
    worded = [place for place, kind in enumerate(kinds) if kind != "number"]
    is_delimited = delimiter not in (None, SPACES)
    if is_delimited:
        is_plain = b'"' not in body and b"\0" not in body and _is_regular(text, start)
    else:  # here pandas would take a blank line or a short one for missing values
        is_plain = not worded and not body.translate(None, b"0123456789+-.eE \t\n")
    if not is_plain:
        return None
    frame = _parse(body, delimiter, head.width, worded, has_gaps=is_delimited)
    if frame is None or is_footer(next(split_lines([body.rpartition(b"\n")[2].decode()], delimiter)), rows[0]):
        return None
    texts = [list(map(str.strip, frame[place].tolist())) for place in worded]
    typed = dict(zip(worded, type_columns(texts, options, delimiter, lambda row, _: ""), strict=True))
    if any(column.kind == "number" for column in typed.values()):
        return None
    columns = [typed.get(place) or Column("", "number", frame[place].to_numpy(copy=True)) for place in frame]
    table = Table(columns, lambda row: f"line {line + row}")
    return named_table(table, head, rows, f"line {first[head.start - 1][0]}", comment, delimiter, options)


def read_regular(text: str, first: Lines, delimiter: str | None, comment: Row, options: Options) -> Table | None:
    """A table with the same number of fields on each line, whatever they hold. Only the splitting is done in bulk."""
    rows = list(split_lines((line for _, line in first), delimiter))
    if (head := _head_of(rows, options)) is None or head.width >= len(rows) - head.start:
        return None
    line, rows = first[head.start][0], rows[head.start :]
    start = _offset(text, line)
    texts = _columns_of(text[start:].rstrip("\n"), delimiter, head.width) if _is_regular(text, start) else None
    if texts is None or is_footer([cells[-1] for cells in texts], rows[0]):
        return None
    columns = type_columns(texts, options, delimiter, lambda row, _: f"line {line + row}")
    table = Table(columns, lambda row: f"line {line + row}")
    return named_table(table, head, rows, f"line {first[head.start - 1][0]}", comment, delimiter, options)


def _is_regular(text: str, start: int) -> bool:
    """Whether each line from `start` on is a row."""
    has_open_quote = any(line.count('"') % 2 for line in text[:start].split("\n"))
    end = len(text.rstrip("\n"))
    return not (has_open_quote or text.find("# ", start) >= 0 or _BLANK_OR_COMMENT.search(text, start, end))


def _parse(body: bytes, delimiter: str | None, width: int, worded: list[int], has_gaps: bool) -> pd.DataFrame | None:
    """Text in the `worded` columns, and numbers in the others."""
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep={None: ",", SPACES: r"\s+"}.get(delimiter, delimiter),
            header=None,
            dtype={place: object if place in worded else np.float64 for place in range(width)},
            na_filter=has_gaps,
            na_values={place: _GAPS for place in range(width) if place not in worded},
            keep_default_na=False,
            skip_blank_lines=False,
            engine="c",
            **_EXACT,
        )
    except ValueError:
        return None
    has_short_rows = has_gaps and body.count(str(delimiter).encode()) != len(frame) * (width - 1)
    return None if frame.shape[1] != width or has_short_rows else frame


def _head_of(rows: list[list[str]], options: Options) -> Head | None:
    try:
        return find_head(rows, options)
    except ReadError:
        return None


def _offset(text: str, line: int) -> int:
    start = 0
    for _ in range(line - 1):
        start = text.index("\n", start) + 1
    return start


def _columns_of(body: str, delimiter: str | None, width: int) -> list[list[str]] | None:
    """The trimmed cells of each column, or None unless every line has `width` of them."""
    count = body.count("\n") + 1
    if delimiter is None and '"' not in body:
        delimiter = "\r"  # which decoded text never holds
    if delimiter not in (None, SPACES) and '"' not in body:
        cells = body.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
    else:
        lines = body.split("\n")
        rows: Iterable[list[str]] = split_lines(lines, delimiter)
        if delimiter is not None and delimiter != SPACES:
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        cells = []
        try:
            for row in rows:
                cells += row
                cells.append("\n")
        except csv.Error:
            return None
        cells.pop()
    # Between the rows stands a cell that is a line end.
    if len(cells) != count * (width + 1) - 1 or cells[width :: width + 1].count("\n") != count - 1:
        return None
    return [list(map(str.strip, cells[place :: width + 1])) for place in range(width)]
