"""Parquet, Excel and EDF, each through its own library."""

import datetime
from typing import IO, Any

import numpy as np

from fts_engine.io.readers.arrays import column_from_array, table_from_arrays
from fts_engine.io.readers.headers import Row
from fts_engine.io.readers.options import Options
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
from fts_engine.io.readers.sheets import table_from_rows, type_columns
from fts_engine.io.readers.table import Column, Sampling, Table, folded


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
        if types.is_integer(kind) and name == options.id_column:  # a long id does not survive as a float
            column.cells = ["" if value is None else str(value) for value in values.to_pylist()]
        return column
    cells = ["" if value is None else str(value).strip() for value in values.to_pylist()]
    (column,) = type_columns([cells], options, None, lambda row, _: f"row {row + 1}")
    column.name = name
    return column


def _turned(columns: list[Column], options: Options) -> Table:
    """A table with a series in each row, named by its first column of text."""
    numbers = [
        column.numbers for column in columns if column.kind == "number" and not column.name.startswith("__index")
    ]
    table = table_from_arrays({"": np.array(numbers).T}, "rows", options)
    labels = next((column.cells for column in columns if column.kind == "text"), None)
    for column, label in zip(table.columns, labels or (), strict=False):
        column.name = label
    return table


def read_excel(file: IO[bytes], options: Options) -> Table:
    with library_call():  # openpyxl warns of styles and extensions, which hold no data
        book = import_extra("openpyxl", "excel").load_workbook(file, read_only=True, data_only=True)
        sheet = _choose_sheet(book.worksheets, options)
        sheet.reset_dimensions()  # some programs record a wrong extent
        cells = enumerate(sheet.iter_rows(values_only=True), start=1)
        numbered = [
            (line, [_cell_text(value, options.decimal or ".") for value in row])
            for line, row in cells
            if line > options.skip_rows
        ]
    used = [place for place, (_, row) in enumerate(numbered) if any(row)]
    if not used:
        raise ReadError(f"its sheet {sheet.title!r} is empty; choose another with {option('sheet')}")
    numbered = numbered[used[0] : used[-1] + 1]
    width = max(len(row) for _, row in numbered)
    rows: list[Row] = [row + [""] * (width - len(row)) for _, row in numbered]
    table = table_from_rows(rows, [line for line, _ in numbered], options, unit="row")
    others = [other.title for other in book.worksheets if other is not sheet and (other.max_row or 2) > 1]
    if others and options.sheet is None:
        text = f"only the sheet {sheet.title!r} is read, not {listed(others, 5)}; choose with {option('sheet')}"
        table.notes.append(Note("sheets left out", text))
    return table


def _choose_sheet(sheets: list[Any], options: Options) -> Any:
    key = 1 if options.sheet is None else options.sheet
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
