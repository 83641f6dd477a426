"""Dates that are written as numbers: 2024013112 in one column, or year, month, day and hour in several."""

import re
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from fts_engine.io.readers.tables.month_names import month_of, plain, season_of
from fts_engine.io.readers.tables.table import Column
from fts_engine.io.readers.tables.uniform import days_since_1970

# Each part's names, and its least and greatest value.
_PARTS = {
    "year": ("year|yr|yyyy|yy|jahr|annee|ano|anno|jaar", 0, 3000),
    "month": ("month|mon?|mnth|monat|mois|mes|mese|maand", 1, 12),
    "doy": ("doy|ddd|[jy] ?day|day ?of ?(the )?year|julian day|day no|day number", 0, 367),
    "day": ("day|dy|dd|jour|giorno", 0, 366),
    "hour": ("(hour|hr|hh|stunde|heure|hora|hhmm)( utc| lst| ending)?", 0, 2400),
    "minute": ("minute|minuten?", 0, 59),
    "second": ("second", 0, 60),
    "week": ("week", 0, 53),
    "weekday": ("weekday", 0, 7),
    "quarter": ("quarter", 1, 4),
}
# Names such as mm and min also stand for rain and minima, so they count only right after the part before them.
_AFTER = {
    "year": ("month", "mm?|mn"),
    "month": ("day", "d|da"),
    "day": ("hour", "h"),
    "hour": ("minute", "mm?|mn|mi|min"),
    "minute": ("second", "ss?|sec"),
}
_DOUBTFUL_DAYS = ("tag", "dia", "dag")  # also a label, or the diastolic pressure; they count beside a month
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_FEWEST_VALID = 0.95  # of the numbers in a column of stamps; the others are faults, or days of a model's calendar
Found = tuple[np.ndarray | None, list[Column]]  # the stamps, and the columns that they are made of


def part_of(column: Column) -> str | None:
    name = " ".join(re.split(r"[\W_]+", plain(column.name))).strip()
    return next((part for part, (names, _, _) in _PARTS.items() if re.fullmatch(names, name)), None)


def named_parts(columns: Sequence[Column]) -> dict[str, Column]:
    """The columns whose names and values both say that they are a part of a date."""
    parts: dict[str, Column] = {}
    before = ""
    for column in columns:
        part = part_of(column)
        if part is None and before in _AFTER and re.fullmatch(_AFTER[before][1], plain(column.name)):
            part = _AFTER[before][0]
            part = part if _is_needed(column, parts) else None
        if part is not None and not _fits(part, column.numbers[~np.isnan(column.numbers)]):
            part = None
        if part is not None:
            parts[part] = column
        before = part or ""
    if "month" in parts and "day" not in parts:
        beside = (column for column in columns if abs(column.number - parts["month"].number) == 1)
        for column in beside:
            if plain(column.name) in _DOUBTFUL_DAYS and is_whole_within(column.numbers, 1, 31):
                parts["day"] = column
    return parts


def _is_needed(column: Column, parts: dict[str, Column]) -> bool:
    """Whether rows share all the parts before this one, or it never changes."""
    same = np.logical_and.reduce([part.numbers[1:] == part.numbers[:-1] for part in parts.values()])
    return bool(same.size) and (same.mean() > 0.4 or bool(np.all(column.numbers == column.numbers[0])))


def _fits(part: str, values: np.ndarray) -> bool:
    if part == "hour" and values.size and values.max() > 24:  # as in 1230
        is_clock = is_whole_within(values, 0, 2400) and bool(np.all(values % 100 < 60))
        return is_clock and values.max() > 500 and is_mostly_ordered(values)  # unlike a heart rate called HR
    if part in ("hour", "doy"):
        values = np.floor(values) if np.array_equal(values * 96, np.rint(values * 96)) else values
    return is_whole_within(values, *_PARTS[part][1:])


def from_named_parts(parts: dict[str, Column], texts: Sequence[Column]) -> Found:
    """`texts` may hold the month, by its name or as a running season such as DJF."""
    values = {part: column.numbers.astype(np.float64) for part, column in parts.items()}
    year, used = values["year"], []
    if plain(parts["year"].name) == "yy" and np.nanmax(year) < 100:
        year = year + np.where(year < 50, 2000, 1900)
    for column in texts if "month" not in values else ():
        if (months := _named_months(column)) is not None:
            values["month"], used = months, [column]
            break
    if "month" not in values and "quarter" in values and not {"day", "doy"} & set(values):
        values["month"] = 3 * values["quarter"] - 2
    days = _days_of(values | {"year": year})
    return (None, []) if days is None else (_with_time_of_day(days, parts), used)


def _days_of(values: dict[str, np.ndarray]) -> np.ndarray | None:
    if "month" in values and ("day" in values or "doy" not in values):
        return from_parts(values["year"], values["month"], values.get("day"))
    day = values.get("doy", values.get("day"))
    # With one row a year, a day of the year is the date of some event, and not of the row.
    return _from_day_of_year(values["year"], day) if day is not None and _mostly_repeats(values["year"]) else None


def _named_months(column: Column) -> np.ndarray | None:
    if not column.cells or not (month_of(column.cells[0]) or season_of(column.cells[0])):
        return None
    codes, names = pd.factorize(column.labels())
    months = [month_of(name) or season_of(name) for name in names]
    return np.array(months, dtype=np.float64)[codes] if all(months) else None


def _with_time_of_day(days: np.ndarray, parts: dict[str, Column]) -> np.ndarray:
    if "hour" not in parts or any(column.numbers.size != days.size for column in parts.values()):
        return days
    if np.nanmax(hours := parts["hour"].numbers) > 24:
        return _later(days, _clock_seconds(hours))
    return _later(
        days, sum(_SECONDS[part] * parts[part].numbers.astype(np.float64) for part in _SECONDS if part in parts)
    )


def from_unnamed_parts(columns: Sequence[Column]) -> Found:
    """The first numbers of a table without names, perhaps after a station's, as the calendar that they fit best."""
    readings = []
    for names, first in product([("year", "month", "day"), ("year", "month"), ("year", "doy")], (0, 1)):
        group = list(columns[first : first + len(names)])
        days = _days_of(dict(zip(names, (c.numbers for c in group), strict=True))) if len(group) == len(names) else None
        if days is None or np.isnat(days).mean() > 0.01:
            continue
        stamps, clock = _unnamed_time_of_day(days, columns[first + len(names) : -1] if names[-1] != "month" else [])
        if stamps[0] != stamps[-1] and is_mostly_ordered(stamps[~np.isnat(stamps)].astype(np.float64)):
            readings.append((stamps, group + clock))
    return next((found for found in readings if not _mostly_repeats(found[0])), readings[0] if readings else (None, []))


def from_days(days: np.ndarray, parts: dict[str, Column], others: Sequence[Column]) -> tuple[np.ndarray, list[Column]]:
    """Dates with the time of day from named `parts`, or else from the first `others`, if rows share their dates."""
    if not _mostly_repeats(days):
        return days, []
    if "hour" in parts:
        return _with_time_of_day(days, parts), []
    # A few small numbers under each date are more likely ids than hours.
    return _unnamed_time_of_day(days, others) if others and np.fmax.reduce(others[0].numbers) >= 12 else (days, [])


def _unnamed_time_of_day(days: np.ndarray, columns: Sequence[Column]) -> tuple[np.ndarray, list[Column]]:
    """Only rows that share a date have a time of day: in columns of hours, minutes and seconds, or in one like 1230."""
    stamps, used = days, list[Column]()
    for (part, seconds), column in zip(_SECONDS.items(), columns, strict=False):
        values = column.numbers.astype(np.float64)
        is_constant = bool(used) and part == "minute" and values[0] in (0, 30) and bool(np.all(values == values[0]))
        if values.size != days.size or not (_mostly_repeats(stamps) or is_constant):
            break
        is_clock = not used and values.max() > 24 and is_whole_within(values, 0, 240000)
        if not (np.all(values % 100 < 60) if is_clock else _fits(part, values)):
            break
        later = _later(stamps, _clock_seconds(values) if is_clock else seconds * values)
        if not is_mostly_ordered(later.astype(np.float64)):
            break
        stamps, used = later, [*used, column]
        if is_clock:
            break
    return stamps, used


def _clock_seconds(values: np.ndarray) -> np.ndarray:
    """From HHMM or HHMMSS."""
    values = values.astype(np.float64) * (100 if np.nanmax(values) <= 2400 else 1)
    return 3600 * (values // 10000) + 60 * (values // 100 % 100) + values % 100


def _later(dates: np.ndarray, seconds: Any) -> np.ndarray:
    return dates + (np.rint(seconds) if np.asarray(seconds).dtype.kind == "f" else seconds).astype("timedelta64[s]")


def _mostly_repeats(values: np.ndarray) -> bool:
    return values.size > 1 and bool(np.mean(values[1:] == values[:-1]) > 0.4)


def from_parts(year: np.ndarray, month: np.ndarray, day: np.ndarray | None = None) -> np.ndarray | None:
    """The dates, with NaT where these numbers make none; None if that is so for more than a few."""
    day = np.ones_like(year) if day is None else day
    if not year.size == month.size == day.size or not year.size or not 1000 <= np.fmax.reduce(year[:10]) <= 3000:
        return None
    valid = np.logical_and.reduce([_within(*each) for each in ((year, 1000, 3000), (month, 1, 12), (day, 1, 31))])
    if valid.mean() < _FEWEST_VALID:
        return None
    year, month, day = (np.where(valid, part, part[valid.argmax()]).astype(np.int32) for part in (year, month, day))
    days, exist = days_since_1970(year, month, day)
    valid &= exist
    dates = (86400 * days).view("datetime64[s]")
    dates[~valid] = np.datetime64("NaT", "s")
    return dates if valid.mean() >= _FEWEST_VALID else None


def _from_day_of_year(year: np.ndarray, day: np.ndarray) -> np.ndarray | None:
    starts = from_parts(year, np.ones_like(year))
    if starts is None or day.size != year.size or not _fits("doy", known := day[~np.isnan(day)]):
        return None
    return _later(starts, 86400 * (day.astype(np.float64) - min(1, np.floor(known.min()))))


def from_digits(values: np.ndarray) -> np.ndarray | None:
    """Dates written as 202401, 20240131, or with hours, minutes and seconds behind that."""
    first = np.fmax.reduce(values[:10]) if values.size else np.nan
    digits = next((count for count in (6, 7, 8, 10, 12, 14) if 1500 <= first / 10 ** (count - 4) < 2301), None)
    if digits is None:
        return None
    if digits == 6:
        return from_parts(values // 100, values % 100) if is_whole_within(values, 1500_01, 2300_12) else None
    if digits == 7:  # only the turn of a year tells 2024366 from a count
        turns = is_whole_within(values, 1500_001, 2300_366) and np.ptp(values // 1000) and np.all(values % 1000)
        return _from_day_of_year(values // 1000, values % 1000) if turns else None
    is_whole = (values == np.rint(values)) & (values > 0) & (values < 10**digits)
    numbers = np.where(is_whole, values, 0).astype(np.int64)  # whose division is many times quicker
    day = numbers // 10 ** (digits - 8)
    clock = ((numbers - day * 10 ** (digits - 8)) * 10 ** (14 - digits)).astype(np.int32)
    hours, minutes, seconds = _in_hundreds(clock)
    days = from_parts(*_in_hundreds(day.astype(np.int32) * ((hours <= 24) & (minutes < 60) & (seconds <= 60))))
    return None if days is None else _later(days, 3600 * hours + 60 * minutes + seconds)


def _in_hundreds(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """20240131 as 2024, 1 and 31."""
    high, middle = numbers // 10000, numbers // 100
    return high, middle - 100 * high, numbers - 100 * middle


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return (values >= low) & (values <= high) & (values.dtype.kind == "i" or values == np.rint(values))


def is_whole_within(values: np.ndarray, low: float, high: float) -> bool:
    return bool(values.size and low <= values[0] <= high and _within(values, low, high).all())


def is_mostly_ordered(values: np.ndarray) -> bool:
    with np.errstate(invalid="ignore"):
        steps = np.diff(values[~np.isnan(values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(rises, falls) <= 0.2 * (rises + falls))
