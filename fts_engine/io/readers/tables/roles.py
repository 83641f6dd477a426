"""Tells the columns that hold data from those that hold time or count rows."""

import re
from dataclasses import dataclass, field

import numpy as np

from fts_engine.io.readers.options import Options
from fts_engine.io.readers.problems import Note, ReadError, quoted
from fts_engine.io.readers.tables import cells as syntax
from fts_engine.io.readers.tables.dates import (
    UnclearDatesError,
    dates_from_digits,
    dates_from_parts,
    is_whole_within,
    parse_clock,
    parse_dates,
)
from fts_engine.io.readers.tables.table import Column, Table, folded, is_id_name

_TIME_NAME = re.compile(
    r"(t|times?|time ?stamp|date ?time|date|datum|fecha|zeit|temps|elapsed( time)?|m?secs?|seconds"
    r"|(decimal )?year|m?jd)( (in )?(s|secs?|seconds|ms|min|h|hours|days|utc))?"
)
_INDEX_NAME = re.compile(
    r"#|i|n|nr|idx|row|obs|sample|beat|frame|step|(unnamed|index level) \d+|(\w+ )?(no|number|index)"
)
_CALENDAR = {
    "year": (1, 3000),
    "month": (1, 12),
    "day": (0, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}
_CALENDAR |= {"doy": (0, 366), "week": (0, 53), "weekday": (0, 7), "quarter": (1, 4)}
_SHORT_NAMES = {"yr": "year", "yyyy": "year", "mo": "month", "mon": "month", "dy": "day", "dd": "day", "hr": "hour"}
_UNITS = {"seconds": "s|secs?|seconds", "milliseconds": "ms|msecs?", "minutes": "min", "hours": "h|hours?"}
_UNITS |= {"days": "days?|m?jd", "years": "year"}
_SURELY_ORDERED = 10  # rows, beyond which data does not rise throughout by chance


@dataclass
class Roles:
    stamps: np.ndarray | None = None
    unit: str | None = None  # of stamps that are numbers
    not_data: dict[int, str] = field(default_factory=dict)  # by a column's number, what it is instead


def find_roles(table: Table, chosen: list[Column], options: Options) -> Roles:
    """`chosen` are the columns that the user asked for, which are not taken for time because of their shape."""
    roles = Roles()
    # The steps between event times, such as heartbeats, are data.
    stepped = {column.number for column in chosen if options.transforms[:1] == ("increments",)}
    numeric = [c for c in table.columns if c.kind == "number" and not c.is_signal and c.number not in stepped]
    dated = [column for column in table.columns if column.kind == "date"]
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
        roles.stamps, roles.unit = _dates(dated, table, options), "seconds"
    if len(table.columns) > 1:
        _find_calendar(numeric, roles)
        _find_counters([c for c in numeric if c.number not in roles.not_data], table, chosen, roles)
    return roles


def _plain_name(column: Column) -> str:
    name = " ".join(re.split(r"[\W_]+", folded(column.name))).strip() or column.name
    return _SHORT_NAMES.get(name, name)


def _dates(columns: list[Column], table: Table, options: Options) -> np.ndarray | None:
    """The first column of dates, with the first of clock times added."""
    days, clock = None, None
    for column in columns[:2]:
        if column.values is not None:
            days = column.values if days is None else days
            continue
        cells = column.cells or ()
        shapes = syntax.shapes_of(cells)
        if options.missing_words or any(syntax.is_missing(shape, options) for shape in shapes):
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
        except UnclearDatesError as error:
            table.notes.append(Note("unclear dates", f"{error}; the rows are taken as they stand, unchecked"))
            return None
    if clock is None:
        return days
    seconds = parse_clock(clock, wraps=days is None)
    if days is None:
        return seconds
    at_midnight = np.all((days == days.astype("datetime64[D]")) | np.isnat(days))
    return days + np.rint(1e6 * seconds).astype("timedelta64[us]") if at_midnight else days


def _find_calendar(numeric: list[Column], roles: Roles) -> None:
    """Dates that are spread over columns: by their names, or as the first numbers of a table without names."""
    parts = {
        name: column
        for column in numeric
        if (name := _plain_name(column)) in _CALENDAR
        and is_whole_within(column.numbers[~np.isnan(column.numbers)], *_CALENDAR[name])
    }
    if not parts and not any(column.name for column in numeric):
        for first, count in [(0, 3), (1, 3), (0, 2), (1, 2)]:  # a station's number may come first
            group = numeric[first : first + count]
            dates = dates_from_parts(*(column.numbers for column in group)) if len(group) == count else None
            if dates is not None and dates[0] != dates[-1] and _is_mostly_ordered(dates.astype(np.float64)):
                parts = dict(zip(_CALENDAR, group, strict=False))
                break
        for name, column in zip(("hour", "minute"), numeric[first + 3 :] if "day" in parts else (), strict=False):
            # Only rows that share a date have a time of day.
            if dates is not None and np.mean(dates[1:] == dates[:-1]) > 0.4:
                if not is_whole_within(column.numbers, *_CALENDAR[name]):
                    break
                parts[name] = column
    if len(parts) == 1 and not roles.not_data and "year" not in parts:
        return  # such as "day" alone, which is a count like any other
    roles.not_data |= {column.number: "dates" for column in parts.values()}
    if roles.stamps is None and "year" in parts:
        if "month" not in parts:
            roles.stamps, roles.unit = (parts["year"].numbers, "years") if len(parts) == 1 else (None, None)
            return
        roles.stamps = dates_from_parts(*(parts[name].numbers for name in ("year", "month", "day") if name in parts))
        for name, seconds in [("hour", 3600), ("minute", 60), ("second", 1)]:
            if name in parts and roles.stamps is not None:
                roles.stamps = roles.stamps + (seconds * parts[name].numbers).astype("timedelta64[s]")


def _find_counters(numeric: list[Column], table: Table, chosen: list[Column], roles: Roles) -> None:
    """Columns that run one way: for most of the rows if their name says time or index, otherwise for all."""
    by_name, by_shape = [], []
    for column in numeric:
        name, values = _plain_name(column), column.numbers
        is_named = _TIME_NAME.fullmatch(name) or name in _CALENDAR or (_INDEX_NAME.fullmatch(name) and _counts(values))
        if (is_named and _is_mostly_ordered(values)) or (is_id_name(column.name) and _is_whole(values)):
            by_name.append(column)
        elif not any(column is other for other in chosen) and _runs_one_way(values, is_first=column.number == 1):
            by_shape.append(column)
    if not chosen and len(by_name) + len(by_shape) == len(numeric) and not any(c.is_signal for c in table.columns):
        by_shape = [column for column in by_shape[:1] if column.number == 1 and len(numeric) > 1]
    # A column that is called time is a better clock than one that merely counts.
    for column in sorted(by_name + by_shape, key=lambda column: not _TIME_NAME.fullmatch(_plain_name(column))):
        name = _plain_name(column)
        is_time = bool(_TIME_NAME.fullmatch(name)) or name in _CALENDAR
        roles.not_data[column.number] = "time" if is_time else "an index"
        # A falling count may be a rank, and an id that stays the same is no time at all.
        counts_rows = column.number == 1 and _is_strictly_rising(column.numbers)
        if roles.stamps is None and (is_time or counts_rows or dates_from_digits(column.numbers) is not None):
            roles.stamps, roles.unit = _numeric_time(column, is_time)
            if column.fault:
                raise ReadError(column.fault)


def _numeric_time(column: Column, is_time: bool) -> tuple[np.ndarray, str | None]:
    values, name = column.numbers.astype(np.float64), _plain_name(column)
    if (dates := dates_from_digits(values)) is not None:
        return dates, None
    if not is_time:
        return values, None
    last = name.rpartition(" ")[2]
    unit = next((unit for unit, form in _UNITS.items() if re.fullmatch(form, last)), None)
    middle = np.nanmedian(values)
    if unit is None and name.startswith("dat") and 1e4 < middle < 1e5:
        unit = "days"  # as spreadsheets count them
    elif unit is None and 1e8 < middle < 1e10:
        unit = "seconds"  # since 1970
    elif unit is None and 1e11 < middle < 1e13:
        unit = "milliseconds"
    return values, unit or f"units of {column.label}"


def _is_mostly_ordered(values: np.ndarray) -> bool:
    with np.errstate(invalid="ignore"):
        steps = np.diff(values[~np.isnan(values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(rises, falls) <= 0.2 * (rises + falls))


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
    if start.size < 3 or not _is_mostly_ordered(start):  # settles most columns at once
        return False
    steps = np.diff(values[np.isfinite(values)])
    if is_first and steps.size < _SURELY_ORDERED:
        return bool(np.all(steps == 1))
    if steps.size < _SURELY_ORDERED:
        return False
    step = np.median(steps)
    is_even = is_first and step != 0 and np.mean(np.abs(steps - step) <= 1e-6 * abs(step)) > 0.9  # despite a few faults
    return bool(is_even or np.all(steps > 0) or (is_first and np.all(steps < 0)))
