"""Parquet, Excel and EDF, each through its own library."""

import datetime
from itertools import islice
from typing import IO, Any

import numpy as np

from fts_engine.io.readers.arrays import column_from_array, table_from_arrays
from fts_engine.io.readers.options import Key, Options
from fts_engine.io.readers.problems import (
    Note,
    ReadError,
    check_columns,
    check_unpacked,
    import_extra,
    library_call,
    listed,
    option,
)
from fts_engine.io.readers.tables.cells import is_number
from fts_engine.io.readers.tables.headers import Row
from fts_engine.io.readers.tables.sheets import SAMPLE_ROWS, table_from_rows, type_columns
from fts_engine.io.readers.tables.table import Column, Sampling, Table, folded, is_id_name

_FEWEST_ROWS = 10  # of numbers, in a sheet of data rather than of notes


def read_parquet(file: IO[bytes], options: Options) -> Table:
    parquet, arrow = import_extra("pyarrow.parquet", "parquet"), import_extra("pyarrow", "parquet")
    opened = parquet.ParquetFile(file)
    check_columns(opened.metadata.num_columns)
    check_unpacked(8 * opened.metadata.num_rows * opened.metadata.num_columns)
    content = opened.read(use_threads=False)
    columns = [
        _arrow_column(name, values, arrow, options)
        for name, values in zip(content.column_names, content.columns, strict=True)
    ]
    if options.layout == "rows":
        return _turned(columns, options)
    return Table(columns)


def _arrow_column(name: str, values: Any, arrow: Any, options: Options) -> Column:
    kind, types = values.type, arrow.types
    if types.is_timestamp(kind) or types.is_date(kind):
        return column_from_array(name, values.to_numpy())
    if types.is_duration(kind):
        return Column(f"{name} (s)", "number", values.to_numpy() / np.timedelta64(1, "s"), other_names=[name])
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        column = column_from_array(
            name, (values if types.is_floating(kind) else values.cast(arrow.float64(), safe=False)).to_numpy()
        )
        if types.is_integer(kind) and (is_id_name(name) or folded(name) == folded(str(options.id_column))):
            # A long id does not survive as a float.
            column.cells = ["" if value is None else str(value) for value in values.to_pylist()]
        return column
    cells = ["" if value is None else str(value).strip() for value in values.to_pylist()]
    (column,) = type_columns([cells], options, None, lambda row, _: f"row {row + 1}")
    column.name = name
    return column


def _turned(columns: list[Column], options: Options) -> Table:
    """A table with a series in each row, named by its first column of text or ids."""
    names = [c for c in columns if c.kind == "text" or is_id_name(c.name) or c.name.startswith("__index")]
    numbers = [column.numbers for column in columns if column.kind == "number" and not any(column is c for c in names)]
    table = table_from_arrays({"": np.array(numbers).T}, "rows", options)
    for column, label in zip(table.columns, names[0].labels() if names else (), strict=False):
        column.name = label
    return table


def read_excel(file: IO[bytes], options: Options) -> Table:
    """The sheet that is asked for, or else the first that holds numbers."""
    with library_call():  # openpyxl warns of styles and extensions, which hold no data
        sheets = import_extra("openpyxl", "excel").load_workbook(file, read_only=True, data_only=True).worksheets
        others = [sheet.title for sheet in sheets if (sheet.max_row or 2) > 1]
        sheets = sheets if options.sheet is None else [_find_sheet(sheets, options.sheet)]
        fewest = _FEWEST_ROWS if len(sheets) > 1 else 1
        for sheet in sheets:
            numbered = _filled_rows(sheet, options)
            if sum(any(map(is_number, row)) for _, row in numbered[:SAMPLE_ROWS]) >= fewest:
                break
        else:
            titles = listed([repr(each.title) for each in sheets])
            raise ReadError(f"it holds no table of numbers on {titles}; choose with {option('sheet')}")
    width = max(len(row) for _, row in numbered)
    rows: list[Row] = [row + [""] * (width - len(row)) for _, row in numbered]
    table = table_from_rows(rows, [line for line, _ in numbered], options, unit="row")
    if options.sheet is None and (others := [title for title in others if title != sheet.title]):
        text = f"only the sheet {sheet.title!r} is read, not {listed(others, 5)}; choose with {option('sheet')}"
        table.notes.append(Note("sheets left out", text))
    return table


def _filled_rows(sheet: Any, options: Options) -> list[tuple[int, list[str]]]:
    """The numbered rows from the first that holds anything to the last."""
    sheet.reset_dimensions()  # some programs record a wrong extent
    cells = islice(enumerate(sheet.iter_rows(values_only=True), start=1), options.skip_rows, None)
    numbered = [(line, [_cell_text(value, options.decimal or ".") for value in row]) for line, row in cells]
    used = [place for place, (_, row) in enumerate(numbered) if any(row)]
    return numbered[used[0] : used[-1] + 1] if used else []


def _find_sheet(sheets: list[Any], key: Key) -> Any:
    for sheet in sheets:
        if isinstance(key, str) and folded(sheet.title) == folded(key):
            return sheet
    if str(key).isdecimal() and 1 <= int(key) <= len(sheets):
        return sheets[int(key) - 1]
    raise ReadError(f"it has no sheet {key!r}; its sheets are {listed([repr(sheet.title) for sheet in sheets])}")


def _cell_text(value: Any, decimal: str) -> str:
    """Cells join the path of text tables, with numbers in a form that no convention can mistake."""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.16e}".replace(".", decimal)
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, datetime.timedelta):
        return _cell_text(value.total_seconds(), decimal)
    return "" if value is None else str(value).strip()


def read_edf(file: IO[bytes], options: Options) -> Table:
    edfio = import_extra("edfio", "edf")
    content = file.read()
    with library_call() as caught:
        edf = (edfio.read_bdf if content[0] == 0xFF else edfio.read_edf)(content, header_encoding="latin-1")
        is_continuous = edf.is_continuous
        columns = [
            Column(
                signal.label,
                "number",
                signal.data,
                sampling=Sampling(1 / signal.sampling_frequency, "seconds"),
                is_signal=True,
            )
            for signal in edf.signals
        ]
    notes = [Note("faults in EDF files", str(warning.message)) for warning in caught if warning.category is UserWarning]
    if not is_continuous:
        notes.append(Note("interrupted recordings", "the recording is interrupted (EDF+D), and its parts are joined"))
    return Table(columns, lambda row: f"sample {row + 1}", notes)
