"""From a table to its series: the choice of columns, long tables, and the order of time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from fts_engine.engine.inputs.time.stamps import Stamps
from fts_engine.engine.inputs.time.timeline import Timeline
from fts_engine.io.readers.options import Options
from fts_engine.io.readers.problems import Note, ReadError, listed, option, quoted
from fts_engine.io.readers.tables import cells as syntax
from fts_engine.io.readers.tables.roles import Roles, find_roles
from fts_engine.io.readers.tables.table import Column, Record, Table, is_id_name
from fts_engine.io.readers.timing import timeline_of


@dataclass
class Extracted:
    records: list[Record]
    left_out: list[str]  # the columns that are not data, each with the reason


def extract(table: Table, options: Options) -> Extracted:
    if table.is_chosen:
        return Extracted([Record(c.name, c.numbers, table.stamps, c.sampling) for c in table.columns], [])
    chosen = list({column.number: column for key in options.columns for column in table.find(key)}.values())
    roles = find_roles(table, chosen, options)
    ids = table.find_one(options.id_column) if options.id_column is not None and table.dates is None else None
    reasons = {column.number: column.kind for column in table.columns if column.kind in ("text", "empty")}
    reasons |= roles.not_data | ({ids.number: "the id"} if ids else {})
    reasons |= {column.number: column.aside for column in table.columns if column.aside and not chosen}
    columns = chosen or [column for column in table.columns if _is_data(column, reasons)]
    left_out = [
        f"{column.label} ({reasons[column.number]})"
        for column in table.columns
        if column.number in reasons
        and not chosen
        and not _is_data(column, reasons)
        and (column.name or column.kind != "empty")
    ]
    if not chosen:
        _note_numbers_in_text(table, ids)
    if not columns:
        reason = next((f". The {note.text}" for note in table.notes if note.kind == "columns left out"), "")
        raise ReadError(f"it has no column of data; it holds {listed(left_out) or 'no values'}{reason}")
    for column in columns:
        _check_is_data(column, reasons.get(column.number), table, options)
        table.notes += column.notes
    if options.fill_time and roles.stamps is None:
        raise ReadError(
            f"{option('fill_time', True)} needs time stamps; name their column with {option('time_column')}"
        )
    if ids is None:
        _refuse_long_table(table, roles, columns)

    records = []
    for name, rows in _groups(ids, columns, roles, table):
        timeline = Timeline()
        if roles.stamps is not None and rows is not None:
            stamps = Stamps(roles.stamps, None if roles.stamps.dtype.kind == "M" else roles.unit, roles.offsets)
            timeline = timeline_of(stamps[rows], partial(_where_among, table, rows), options)
            table.notes += [note.at(f"id {quoted(name)}") if ids else note for note in timeline.notes]
        for column in columns:
            # Above a lone column, a title cannot be told from a name, so the file's name serves.
            own = column.label if len(columns) > 1 else column.name * (len(table.columns) > 1)
            label = own if ids is None else name if len(columns) == 1 else f"{name}:{own}"
            if rows is None or (ids is None and roles.stamps is not None and column.numbers.size != roles.stamps.size):
                records.append(Record(label, column.numbers, None, column.sampling, column.unit))
            else:
                values = timeline.arrange(column.numbers[rows])
                records.append(
                    Record(label, values, timeline.stamps, column.sampling or timeline.sampling, column.unit)
                )
    return Extracted(records, left_out)


def _where_among(table: Table, rows: np.ndarray, place: int) -> str:
    return table.where(rows[place])


def _is_data(column: Column, reasons: dict[int, str]) -> bool:
    """An empty column with a name is a series without values, and is reported as one."""
    return column.number not in reasons or (reasons[column.number] == "empty" and bool(column.name))


def _check_is_data(column: Column, reason: str | None, table: Table, options: Options) -> None:
    if column.fault:
        raise ReadError(f"{column.title}: {column.fault}" if len(table.columns) > 1 else column.fault)
    if reason == "text":
        cells = column.cells or ()
        words = (
            row for row, cell in enumerate(cells) if not syntax.is_number(cell) and not syntax.is_missing(cell, options)
        )
        example = next((f": {table.where(row)} holds {quoted(cells[row])}" for row in words), "")
        raise ReadError(f"{column.title} holds text, not numbers{example}")
    if reason not in (None, "empty"):
        raise ReadError(f"{column.title} holds {reason}, not data; choose another column (numbers count from 1)")


def _note_numbers_in_text(table: Table, ids: Column | None) -> None:
    """A column of shares like 5%, or one with more words than numbers, must not vanish unnoticed."""
    for column in table.columns:
        sample = [cell.strip("$€£¥%() ") for cell in (column.cells or ())[:1000]] if column.kind == "text" else []
        if column is not ids and 10 * sum(map(syntax.is_number, sample)) > len(sample):
            word = next((cell for cell in column.cells or () if cell and not syntax.is_number(cell)), "")
            text = f"{column.title} is left out, since most of its cells are not plain numbers, such as {quoted(word)}"
            table.notes.append(Note("columns left out", text))


def _groups(
    ids: Column | None, columns: list[Column], roles: Roles, table: Table
) -> Iterator[tuple[str, np.ndarray | None]]:
    """Each id with its rows, or None for all rows of a table without time. Rows with nothing in them are left out."""
    if ids is None and roles.stamps is None:
        yield "", None
        return
    labels = ids.labels() if ids else None
    unmarked = pd.isna(roles.stamps) if labels is None else labels == ""
    filled = ~unmarked
    if labels is not None and any(column.numbers.size != labels.size for column in columns):
        raise ReadError("the ids and the values differ in length")
    if unmarked.any():
        for column in columns:
            if column.numbers.size == filled.size:
                filled |= ~np.isnan(column.numbers)
    rows = np.flatnonzero(filled)
    if labels is None:
        yield "", rows
        return
    if (filled & unmarked).any():
        raise ReadError(f"{table.where(int((filled & unmarked).argmax()))} has a value and no id")
    codes, names = pd.factorize(labels[rows])
    parts = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    yield from zip(names, parts, strict=False)


def _refuse_long_table(table: Table, roles: Roles, data: list[Column]) -> None:
    """Several records one below the other must not be analysed as one."""
    stamps = roles.stamps
    if stamps is None:
        _note_blocks_of_ids(table, roles)
        return
    if stamps.size < 4 or np.all(stamps[1:] > stamps[:-1]) or pd.unique(stamps).size > 0.75 * stamps.size:
        return
    for column in table.columns:
        if column.kind not in ("text", "number") or (len(data) == 1 and column is data[0]):
            continue
        labels = column.labels()
        if labels.size != stamps.size or not 1 < pd.unique(labels).size <= labels.size / 4:
            continue
        if pd.DataFrame({"id": labels, "time": stamps}).duplicated().mean() < 0.01:
            key = column.name or column.number
            raise ReadError(f"its time stamps repeat for each value of {column.title}; pass {option('id_column', key)}")


def _note_blocks_of_ids(table: Table, roles: Roles) -> None:
    for column in table.columns[:20]:
        if column.kind == "text" or roles.not_data.get(column.number) == "an index":
            labels = column.labels()
            blocks = 1 + np.count_nonzero(labels[1:] != labels[:-1])
            count = pd.unique(labels).size
            if 1 < count <= labels.size / 20 and (blocks == count or is_id_name(column.name)):
                advice = f"if each is a record of its own, pass {option('id_column', column.name or column.number)}"
                table.notes.append(
                    Note("long tables", f"{column.title} divides the rows into {count} groups; {advice}")
                )
                return
