"""Shortcuts for long text tables without irregular lines. Each gives what reading line by line would, or None.

`first` holds the first lines that are neither blank nor comments, with their numbers.
"""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fts_engine.io.readers.options import SPACES, Options
from fts_engine.io.readers.problems import ReadError
from fts_engine.io.readers.tables.cells import kind_of, proven_decimal
from fts_engine.io.readers.tables.headers import Head, Row, find_head
from fts_engine.io.readers.tables.sheets import is_footer, named_table, type_columns
from fts_engine.io.readers.tables.table import Column, Table
from fts_engine.io.readers.tables.uniform import cells_of
from fts_engine.io.readers.text.delimiters import split_lines

Lines = list[tuple[int, str]]
_PLAIN_SAMPLE = 100  # lines that are enough to see that a table is plain
_BLANK_OR_COMMENT = re.compile(r"\n[^\S\n]*[\n#%/`]")
_GAPS = ["", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "None"]  # rarer spellings take the longer way
# Before version 3, pandas drops digits of small numbers unless it is asked not to.
_EXACT = {"float_precision": "round_trip"} if int(pd.__version__.partition(".")[0]) < 3 else {}


def read_plain(text: str, first: Lines, delimiter: str | None, comment: Row, options: Options) -> Table | None:
    """A table whose numbers are plain, without groups of thousands, so that pandas' parser can take them."""
    rows = list(split_lines((line for _, line in first[:_PLAIN_SAMPLE]), delimiter))
    if options.id_column is not None:  # an id keeps its spelling, as in 007
        return None
    if (head := _head_of(rows, options)) is None or head.width > len(first):
        return None
    line, rows = first[head.start][0], rows[head.start :]
    start = _offset(text, line)
    body = text[start : _end(text)].encode()
    kinds = [kind_of(cells, options) for cells in zip(*rows, strict=False)]
    samples = [cell for row in rows for cell, kind in zip(row, kinds, strict=False) if kind == "number"]
    decimal = proven_decimal("\n".join(samples))
    if len(kinds) != head.width or (decimal is None and b"." in body) or options.decimal not in (None, decimal or "."):
        return None
    # Each column of words gets room for its longest sample, with its blanks, and for one byte that shows an overflow.
    blanks = max(
        len(line) - len("".join(row)) - head.width + 1
        for (_, line), row in zip(first[head.start :], rows, strict=False)
    )
    worded = {
        place: max(len(row[place].encode()) for row in rows) + blanks + 1
        for place, kind in enumerate(kinds)
        if kind != "number"
    }
    if not _is_plain(text, start, body, delimiter, bool(worded)) or sum(worded.values()) > 4 * len(first[-1][1]):
        return None
    parsed = _parse(body, delimiter, decimal or ".", head.width, worded)
    if parsed is None or is_footer(next(split_lines([body[body.rfind(b"\n") + 1 :].decode()], delimiter)), rows[0]):
        return None
    texts = [parsed[place] for place in worded]
    typed = dict(zip(worded, type_columns(texts, options, delimiter, lambda row, _: ""), strict=True))
    if any(column.kind == "number" for column in typed.values()):
        return None
    columns = [typed.get(place) or Column("", "number", values) for place, values in enumerate(parsed)]
    table = Table(columns, lambda row: f"line {line + row}")
    return named_table(table, head, rows, f"line {first[head.start - 1][0]}", comment, delimiter, options)


def _is_plain(text: str, start: int, body: bytes, delimiter: str | None, has_words: bool) -> bool:
    """Whether pandas cuts these lines as `split_lines` does. Blank and short ones are found after the parsing."""
    if delimiter is None or (delimiter == SPACES and not has_words):
        return not has_words and not body.translate(None, b"0123456789+-.eE \t\n")
    if b"\0" in body or (delimiter == SPACES and any(mark in body for mark in b'"\v\f')):
        return False
    may_have_comments = any(mark in body for mark in b"#%/`") or '"' in text[:start]
    return not may_have_comments or _is_regular(text, start)


def read_regular(text: str, first: Lines, delimiter: str | None, comment: Row, options: Options) -> Table | None:
    """A table with the same number of fields on each line, whatever they hold. Only the splitting is done in bulk."""
    rows = list(split_lines((line for _, line in first), delimiter))
    if (head := _head_of(rows, options)) is None or head.width >= len(rows) - head.start:
        return None
    line, rows = first[head.start][0], rows[head.start :]
    start = _offset(text, line)
    texts = _columns_of(text[start : _end(text)], delimiter, head.width) if _is_regular(text, start) else None
    if texts is None or is_footer([cells[-1] for cells in texts], rows[0]):
        return None
    columns = type_columns(texts, options, delimiter, lambda row, _: f"line {line + row}")
    table = Table(columns, lambda row: f"line {line + row}")
    return named_table(table, head, rows, f"line {first[head.start - 1][0]}", comment, delimiter, options)


def _is_regular(text: str, start: int) -> bool:
    """Whether each line from `start` on is a row."""
    if any(line.count('"') % 2 for line in text[:start].split("\n")):
        return False
    has_remarks = text.find("#", start) >= 0 and text.find("# ", start) >= 0
    return not has_remarks and not _BLANK_OR_COMMENT.search(text, start, _end(text))


def _end(text: str) -> int:
    """Where the last line ends, found without a copy of the text."""
    end = len(text)
    while end and text[end - 1] == "\n":
        end -= 1
    return end


def _parse(body: bytes, delimiter: str | None, decimal: str, width: int, worded: dict[int, int]) -> list[Any] | None:
    """Cells for the `worded` columns, which are tried as bytes of the given sizes, and numbers for the others."""
    is_delimited = delimiter not in (None, SPACES)
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep={None: ",", SPACES: r"\s+"}.get(delimiter, delimiter),
            decimal=decimal,
            header=None,
            dtype={place: f"S{worded[place]}" if place in worded else np.float64 for place in range(width)},
            na_filter=is_delimited,  # between spaces, pandas would take a blank line or a short one for missing values
            na_values={place: _GAPS for place in range(width) if place not in worded},
            keep_default_na=False,
            skip_blank_lines=False,
            engine="c",
            **_EXACT,
        )
    except ValueError:
        return None
    if frame.shape[1] != width or (is_delimited and _count(body, str(delimiter)) != len(frame) * (width - 1)):
        return None
    if b'"' in body and _count(body, "\n") != len(frame) - 1:
        return None
    columns: list[Any] = [
        np.ascontiguousarray(frame[place], f"S{worded[place]}") if place in worded else frame[place].to_numpy(copy=True)
        for place in frame
    ]
    if full := [place for place, size in worded.items() if columns[place].view(np.uint8)[size - 1 :: size].any()]:
        wider = {place: size * (8 if place in full else 1) for place, size in worded.items()}
        return (
            _parse(body, delimiter, decimal, width, wider) if len(frame) * sum(wider.values()) < 8 * len(body) else None
        )
    for place in worded:
        if (b'"' in body and _count(columns[place], '"')) or (
            not is_delimited and not columns[place].view(np.uint8)[:: worded[place]].all()
        ):
            return None
        columns[place] = cells_of(columns[place])
    return columns


def _count(content: bytes | np.ndarray, mark: str) -> int:
    letters = np.frombuffer(content, np.uint8)
    blocks = (
        letters[start : start + 2**17] for start in range(0, letters.size, 2**17)
    )  # several times bytes.count's speed
    return sum(int(np.count_nonzero(block == ord(mark))) for block in blocks) if mark.isascii() else -1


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
