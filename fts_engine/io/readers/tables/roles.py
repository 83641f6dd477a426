"""Tells the columns that hold data from those that hold time or count rows."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from fts_engine.io.readers.options import Options
from fts_engine.io.readers.problems import Note, ReadError, quoted
from fts_engine.io.readers.tables import cells as syntax
from fts_engine.io.readers.tables import numeric_dates
from fts_engine.io.readers.tables.dates import UnclearDatesError, parse_clock, parse_dates, parse_offsets
from fts_engine.io.readers.tables.numeric_dates import is_mostly_ordered
from fts_engine.io.readers.tables.table import Column, Table, folded, is_id_name

_TIME_NAME = re.compile(
    r"(t|times?|time ?stamp|date ?time|date|datum|fecha|zeit|temps|elapsed( time)?|m?secs?|seconds"
    r"|(decimal )?year|m?jd)( (in )?(s|secs?|seconds|ms|min|h|hours|days|utc))?"
)
_INDEX_NAME = re.compile(
    r"#|i|n|nr|idx|row|obs|sample|beat|frame|step|(unnamed|index level) \d+|(\w+ )?(no|number|index)"
)
_UNITS = {"seconds": "s|secs?|seconds", "milliseconds": "ms|msecs?", "minutes": "min", "hours": "h|hours?"}
_UNITS |= {"days": "days?|m?jd", "years": "year"}
_SURELY_ORDERED = 10  # rows, beyond which data does not rise throughout by chance


@dataclass
class Roles:
    stamps: np.ndarray | None = None
    unit: str | None = None  # of stamps that are numbers
    not_data: dict[int, str] = field(default_factory=dict)  # by a column's number, what it is instead
    offsets: np.ndarray | None = None  # of stamps in UTC: what the local clock is ahead


def find_roles(table: Table, chosen: list[Column], options: Options) -> Roles:
    """`chosen` are the columns that the user asked for, which are not taken for time because of their shape."""
    if table.dates is not None:
        return Roles(table.dates)
    roles = Roles()
    # The steps between event times, such as heartbeats, are data.
    stepped = {column.number for column in chosen if options.transforms[:1] == ("increments",)}
    numeric = [c for c in table.columns if c.kind == "number" and not c.is_signal and c.number not in stepped]
    dated = [column for column in table.columns if column.kind == "date"]
    if len(table.columns) > 1 and not any(map(_holds_days, dated)):
        dated = _in_digits(numeric) + dated
    roles.not_data = {column.number: "dates" for column in dated}
    if options.time_column is not None:
        given = table.find_one(options.time_column)
        if given.kind not in ("date", "number") or given.fault:
            raise ReadError(given.fault or f"{given.title} holds neither dates nor numbers, so it cannot be the time")
        dated = [given] if given.kind == "date" else []
        roles.not_data[given.number] = "time"
        if not dated:
            roles.stamps, roles.unit = _numeric_time(given, is_time=True)
    if dated:
        roles.stamps, roles.unit = _dates(dated, table, options, roles), "seconds"
    if len(table.columns) > 1:
        ids = [] if options.id_column is None else table.find(options.id_column)
        _find_calendar([c for c in numeric if roles.not_data.get(c.number) != "dates" and c not in ids], table, roles)
        _find_counters([c for c in numeric if c.number not in roles.not_data], table, chosen, roles)
    return roles


def _holds_days(column: Column) -> bool:
    """Whether a column of dates has more than clock times."""
    return not column.cells or not syntax.CLOCK.fullmatch(next(filter(syntax.is_date, column.cells)))


def _plain_name(column: Column) -> str:
    return " ".join(re.split(r"[\W_]+", folded(column.name))).strip() or column.name


def _dates(columns: list[Column], table: Table, options: Options, roles: Roles) -> np.ndarray | None:
    """The first column of dates, with the first of clock times added. Its zone goes to `roles`."""
    days, clock = None, None
    for column in columns[:2]:
        if column.values is not None:
            days, roles.offsets = (column.values, column.offsets) if days is None else (days, roles.offsets)
            continue
        cells = column.cells or ()
        shapes = syntax.shapes_of(cells)
        has_dated_marks = any(re.search(r"\d", word) for word in options.missing_words)
        if has_dated_marks or any(syntax.is_missing(shape, options) for shape in shapes):
            cells = ["" if syntax.is_missing(cell, options) else cell for cell in cells]
        is_clock = bool(syntax.CLOCK.fullmatch(next(filter(syntax.is_date, cells))))
        if (clock if is_clock else days) is not None:
            continue
        test = syntax.CLOCK.fullmatch if is_clock else syntax.is_date
        strays = (row for row, cell in enumerate(cells) if cell and not test(cell))
        if not all(map(test, shapes)) and (row := next(strays, None)) is not None:
            raise ReadError(f"{table.where(row)} holds {quoted(cells[row])} among the time stamps of {column.title}")
        try:
            clock, days = (cells, days) if is_clock else (clock, parse_dates(cells))
            roles.offsets = roles.offsets if is_clock else parse_offsets(cells)
        except UnclearDatesError as error:
            table.notes.append(Note("unclear dates", f"{error}; the rows are taken as they stand, unchecked"))
            return None
    if clock is None:
        return days
    seconds = parse_clock(clock, wraps=days is None)
    if days is None:
        return seconds
    return days + np.rint(1e6 * seconds).astype("timedelta64[us]") if _are_days(days) else days


def _find_calendar(numeric: list[Column], table: Table, roles: Roles) -> None:
    """Dates that are spread over columns: by their names, or as the first numbers of a table without names."""
    parts = numeric_dates.named_parts(numeric)
    used, others = list(parts.values()), [column for column in numeric if column.number not in roles.not_data]
    if roles.stamps is not None and not ("year" in parts and roles.stamps[0] == roles.stamps[-1]):
        if roles.stamps.dtype.kind == "M" and _are_days(roles.stamps):
            after = [c for c in others if c.number > min(roles.not_data) and (not c.name or _is_time_name(c))]
            roles.stamps, clock = numeric_dates.from_days(roles.stamps, parts, after[: len(others) - 1])
            used += clock
    elif "year" in parts:
        texts = [column for column in table.columns if column.kind == "text"]
        roles.stamps, named_months = numeric_dates.from_named_parts(parts, texts)
        used += named_months
        if roles.stamps is None and len(parts) == 1:
            roles.stamps, roles.unit = parts["year"].numbers, "years"
    elif not any(column.name for column in numeric):
        roles.stamps, used = numeric_dates.from_unnamed_parts(numeric)
    if len(used) > 1 or roles.not_data or "year" in parts:  # "day" alone is a count like any other
        roles.not_data |= {column.number: "dates" for column in used}


def _are_days(dates: np.ndarray) -> bool:
    return all(np.all((part == part.astype("datetime64[D]")) | np.isnat(part)) for part in (dates[:100], dates))


def _is_time_name(column: Column) -> bool:
    return bool(_TIME_NAME.fullmatch(_plain_name(column)) or numeric_dates.part_of(column))


def _in_digits(numeric: list[Column]) -> list[Column]:
    """The columns of dates like 20240131, which data never looks like by chance, as columns of dates."""
    found = []
    for column in numeric:
        if column.numbers.size > 2 and np.fmax.reduce(column.numbers[:10]) > 1e7 and not column.fault:
            dates = numeric_dates.from_digits(column.numbers.astype(np.float64))
            is_time = column.number == 1 or _is_time_name(column)
            if dates is not None and (is_time or (dates[0] != dates[-1] and is_mostly_ordered(column.numbers))):
                found.append(replace(column, kind="date", values=dates))
    # One that never changes may be a station's number.
    return sorted(found, key=lambda column: column.numbers[0] == column.numbers[-1])


def _find_counters(numeric: list[Column], table: Table, chosen: list[Column], roles: Roles) -> None:
    """Columns that run one way: for most of the rows if their name says time or index, otherwise for all."""
    by_name, by_shape = [], []
    for column in numeric:
        name, values = _plain_name(column), column.numbers
        is_named = _is_time_name(column) or (_INDEX_NAME.fullmatch(name) and _counts(values))
        if (is_named and is_mostly_ordered(values)) or (is_id_name(column.name) and _is_whole(values)):
            by_name.append(column)
        elif not any(column is other for other in chosen) and _runs_one_way(values, is_first=column.number == 1):
            by_shape.append(column)
    if not chosen and len(by_name) + len(by_shape) == len(numeric) and not any(c.is_signal for c in table.columns):
        by_shape = [column for column in by_shape[:1] if column.number == 1 and len(numeric) > 1]
    # A column that is called time is a better clock than one that merely counts.
    for column in sorted(by_name + by_shape, key=lambda column: not _TIME_NAME.fullmatch(_plain_name(column))):
        is_time = _is_time_name(column)
        roles.not_data[column.number] = "time" if is_time else "an index"
        # A falling count may be a rank, and an id that stays the same is no time at all.
        counts_rows = column.number == 1 and _is_strictly_rising(column.numbers)
        if roles.stamps is None and (is_time or counts_rows or numeric_dates.from_digits(column.numbers) is not None):
            roles.stamps, roles.unit = _numeric_time(column, is_time)
            if column.fault:
                raise ReadError(column.fault)


def _numeric_time(column: Column, is_time: bool) -> tuple[np.ndarray, str | None]:
    values, name = column.numbers.astype(np.float64), _plain_name(column)
    if (dates := numeric_dates.from_digits(values)) is not None:
        return dates, None
    if not is_time:
        return values, None
    last = (numeric_dates.part_of(column) or name).rpartition(" ")[2]
    unit = next((unit for unit, form in _UNITS.items() if re.fullmatch(form, last)), None)
    middle = np.nanmedian(values)
    if unit is None and name.startswith("dat") and 1e4 < middle < 1e5:
        unit = "days"  # as spreadsheets count them
    elif unit is None and 1e8 < middle < 1e10:
        unit = "seconds"  # since 1970
    elif unit is None and 1e11 < middle < 1e13:
        unit = "milliseconds"
    return values, unit or f"units of {column.label}"


def _counts(values: np.ndarray) -> bool:
    """Whether these are whole numbers that mostly move by one fixed step, unlike a price index."""
    steps = np.diff(values[np.isfinite(values)])
    steps = steps[steps != 0]
    return _is_whole(values) and bool(not steps.size or np.mean(steps == np.median(steps)) > 0.5)


def _is_whole(values: np.ndarray) -> bool:
    return np.array_equal(values, np.rint(values), equal_nan=True)


def _is_strictly_rising(values: np.ndarray) -> bool:
    values = values[~np.isnan(values)]
    return bool(np.all(values[1:] > values[:-1]))


def _runs_one_way(values: np.ndarray, is_first: bool) -> bool:
    start = values[:200][np.isfinite(values[:200])]
    if start.size < 3 or not is_mostly_ordered(start):  # settles most columns at once
        return False
    steps = np.diff(values[np.isfinite(values)])
    if is_first and steps.size < _SURELY_ORDERED:
        return bool(np.all(steps == 1))
    if steps.size < _SURELY_ORDERED:
        return False
    step = np.median(steps)
    is_even = is_first and step != 0 and np.mean(np.abs(steps - step) <= 1e-6 * abs(step)) > 0.9  # despite a few faults
    return bool(is_even or np.all(steps > 0) or (is_first and np.all(steps < 0)))
