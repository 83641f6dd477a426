"""From rows of text cells, out of a text file or a spreadsheet, to a table of typed columns."""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest

import numpy as np

from fts_engine.io.readers.options import SPACES, Options
from fts_engine.io.readers.problems import Note, ReadError, check_columns, option, quoted
from fts_engine.io.readers.tables import cells as syntax
from fts_engine.io.readers.tables.headers import Head, Row, find_head
from fts_engine.io.readers.tables.table import Column, Table, folded, is_id_name, lies_in_rows

SAMPLE_ROWS = 1000  # titles and headers must end within the first half of these
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt|mean|average):?")
_NUMBER_IN_NAME = re.compile(r"(?<![\w.])(?:\d+[.,]\d+|\d{3,})")
Where = Callable[[int, int], str]  # names the place of a row and column, both counted from 0


def table_from_rows(
    rows: list[Row],
    lines: Sequence[int],
    options: Options,
    delimiter: str | None = None,
    comment: Row = (),
    unit: str = "line",
) -> Table:
    """`lines` holds each row's line number. `comment` is the comment above the data, which may name the columns."""
    notes: list[Note] = []
    if options.layout != "rows":
        check_columns(len(rows[-1]) if len(rows) > 1 else 0)
        head = find_head(rows[:SAMPLE_ROWS], options)
        if head.names or not lies_in_rows((len(rows) - head.start, head.width), "columns", options, notes):
            if head.names and head.width > max(len(rows), 100):
                text = f"it has more columns than rows; if each row is a series, pass {option('layout', 'rows')}"
                notes += [Note("layout", text)] * (options.layout is None)
            return _by_columns(rows, lines, head, options, delimiter, comment, unit, notes)
    # Lines of a single cell above longer ones are titles.
    first = next((place for place, row in enumerate(rows) if sum(map(bool, row)) > 1), 0)
    return _by_rows(rows[first:], lines[first:], options, delimiter, unit, notes)


def named_table(
    table: Table, head: Head, rows: Sequence[Row], above: str, comment: Row, delimiter: str | None, options: Options
) -> Table:
    """The table with names on its columns. `rows` are the first of its data, and `above` is the place before them."""
    _name_columns(table.columns, head, comment, delimiter, rows[0])
    for column in table.columns:
        if column.fault and column.name and f"holds {quoted(column.name)}," in column.fault:
            place = column.fault.partition(" holds ")[0]
            column.fault = f"{place} repeats the header; remove it, or keep each of the tables in a file of its own"
    table.notes += _doubts_of_header(table.columns, rows, above, options)
    return table


def _name_columns(columns: list[Column], head: Head, comment: Row, delimiter: str | None, first_row: Row) -> None:
    names = list(head.names or (comment if len(comment) == len(columns) > 1 else ()))
    if delimiter == SPACES and len(names) > len(columns):
        names = re.split(r" (?![(\[])", " ".join(names))  # a unit belongs to the name before it
    if names and len(names) == len(columns) - 1:
        starts_with_date = len(first_row) > 1 and syntax.is_date(first_row[0]) and syntax.CLOCK.fullmatch(first_row[1])
        if starts_with_date or _holds_row_names(columns[0]):
            names.insert(0, "")
    if delimiter == SPACES and len(names) != len(columns):
        return  # a title, or names with spaces in them
    if names and any(column.kind != "empty" for column in columns[len(names) :]):
        raise ReadError(
            f"its header has {len(names)} names, and its rows have {len(columns)} fields; numbers with commas in "
            f"them need quotes, and a title is passed over with {option('skip_rows')}"
        )
    others = [row for row in (*head.other_names, comment) if len(row) == len(columns)]
    for place, column in enumerate(columns):
        column.name = names[place] if place < len(names) else ""
        column.other_names = [row[place] for row in others if row[place]]


def _holds_row_names(column: Column) -> bool:
    """R writes no name above the numbers of the rows."""
    return column.kind == "number" and np.array_equal(column.numbers, np.arange(1, column.numbers.size + 1))


def _by_columns(
    rows: list[Row],
    lines: Sequence[int],
    head: Head,
    options: Options,
    delimiter: str | None,
    comment: Row,
    unit: str,
    notes: list[Note],
) -> Table:
    check_columns(head.width)
    above, rows, lines = lines[head.start - 1], rows[head.start :], lines[head.start :]
    while len(rows) > 1 and is_footer(rows[-1], rows[0]):
        if any(rows.pop()):
            notes.append(Note("rows left out", f"{unit} {lines[len(rows)]} sums up the table, and is left out"))
    width = head.width if delimiter == SPACES else max(head.width, min(len(head.names), max(map(len, rows))))
    if set(map(len, rows)) != {width}:
        _check_widths(rows, lines, width, delimiter, notes)
    texts = list(zip_longest(*rows, fillvalue=""))[:width]
    columns = type_columns(texts, options, delimiter, lambda row, _: f"{unit} {lines[row]}")
    table = Table(columns, lambda row: f"{unit} {lines[row]}", notes)
    return named_table(table, head, rows, f"{unit} {above}", comment, delimiter, options)


def _doubts_of_header(columns: list[Column], rows: Sequence[Row], place: str, options: Options) -> list[Note]:
    """In a single column, nothing but its content tells a header from a first value. `place` is the line above."""
    column = columns[0]
    if len(columns) > 1 or column.kind != "number" or options.header is not None:
        return []
    advice = option("header", True)
    if not column.name and len(rows) > 2 and rows[0][0] == "0" and all("." in row[0] for row in rows[1:100]):
        text = f"its first line, 0, is read as a value; if it is the name that pandas gives a column, pass {advice}"
        return [Note("doubtful headers", text)]
    inside = _NUMBER_IN_NAME.search(folded(column.name))
    size = np.nanmedian(np.abs(column.numbers[:SAMPLE_ROWS])) if inside and np.isfinite(column.numbers[0]) else 0
    if inside and 0.5 * size < float(inside[0].replace(",", ".")) < 1.5 * size:
        text = (
            f"{quoted(column.name)} on {place} is not a number, and is read as the header; if it is one, pass {advice}"
        )
        return [Note("doubtful headers", text)]
    return []


def is_footer(row: Row, first_row: Row) -> bool:
    """Whether a last row is empty, or sums up the table."""
    return not any(row) or (any(map(_SUMMARY.fullmatch, row)) and not any(map(_SUMMARY.fullmatch, first_row)))


def _check_widths(rows: list[Row], lines: Sequence[int], width: int, delimiter: str | None, notes: list[Note]) -> None:
    short = [place for place, row in enumerate(rows) if len(row) < width]
    for place, row in enumerate(rows):
        # Between spaces there is no telling which field is absent.
        if any(row[width:]) or (delimiter == SPACES and len(row) < width):
            shown = quoted((delimiter or " ").join(row))
            raise ReadError(f"line {lines[place]} has {len(row)} fields, where the table has {width}: {shown}")
    if short and any(len(row) >= width and row[width - 1] for row in rows):
        text = f"{len(short)} lines have fewer than {width} fields (first line {lines[short[0]]})"
        notes.append(Note("short lines", f"{text}; their last columns count as missing"))


def _by_rows(
    rows: list[Row], lines: Sequence[int], options: Options, delimiter: str | None, unit: str, notes: list[Note]
) -> Table:
    labels = [row[0] for row in rows]
    has_labels = syntax.kind_of(labels, options) in ("text", "date") if options.header is None else options.header
    has_labels = has_labels or (options.header is None and labels[0] == "" and labels[1:3] == ["0", "1"])
    has_labels = has_labels or (options.header is None and is_id_name(labels[0]))
    first = int(has_labels)
    texts = [row[first:] for row in rows]
    columns = type_columns(
        texts, options, delimiter, lambda field, row: f"{unit} {lines[row]}, field {field + first + 1}"
    )
    for number, (column, label) in enumerate(zip(columns, labels, strict=True), start=1):
        column.name = label if has_labels else f"row {number}" * (len(rows) > 1)
    return Table(columns, lambda field: f"field {field + first + 1}", notes)


def type_columns(texts: Sequence[Sequence[str]], options: Options, delimiter: str | None, where: Where) -> list[Column]:
    """Each column's kind and, for numbers, its values. One column's decimal mark settles another's doubt."""
    texts = [syntax.without_currency(cells, options) for cells in texts]
    columns = [Column("", syntax.kind_of(cells, options), cells=cells) for cells in texts]
    joined = {place: "\n".join(texts[place]) for place, column in enumerate(columns) if column.kind == "number"}
    proven = {place: options.decimal or syntax.proven_decimal(text) for place, text in joined.items()}
    shown = set(proven.values()) - {None}
    for place, column in enumerate(columns):
        if column.kind == "empty":
            column.values = np.full(len(texts[place]), np.nan)
        if column.kind != "number":
            continue
        text, cells = joined[place], texts[place]
        decimal = proven[place] or (min(shown, key=str) if len(shown) == 1 else _likely_decimal(text, delimiter))
        column.values, stray = syntax.to_numbers(cells, decimal or ".", options)
        if stray is not None:
            titles = f", or pass over titles with {option('skip_rows')}" * (stray == 0)
            column.fault = (
                f"{where(stray, place)} holds {quoted(cells[stray])}, which is not a number; correct it, or pass "
                f"it as {option('missing')}{titles}"
            )
        elif decimal is None and (doubt := syntax.doubtful_number(text)):
            column.fault = (
                f"{quoted(doubt[0])} on {where(cells.index(doubt[0]), place)} is ambiguous; pass "
                f"{option('decimal', doubt[1])} if the mark is decimal, or {option('thousands', doubt[1])}"
            )
        elif not options.decimal and 0 < 50 * text.count(other := "," if decimal == "." else ".") < len(cells):
            row = next(row for row, cell in enumerate(cells) if other in cell)
            if np.isfinite(column.values[row]):  # so rare a mark may be a slip of the finger
                remark = f"{quoted(cells[row])} on {where(row, place)} is read as {column.values[row]:g}"
                column.notes.append(Note("rare thousands marks", remark))
    return columns


def _likely_decimal(text: str, delimiter: str | None) -> str | None:
    """The decimal mark of a column that proves none, or None if it would be a guess."""
    doubt = syntax.doubtful_number(text)
    if doubt is None:
        return "."
    if doubt[1] == ",":
        return "." if syntax.count_bare_values(text) > 2 else None
    return None if delimiter == ";" or syntax.count_bare_values(text) else "."
