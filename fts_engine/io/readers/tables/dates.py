"""Dates and clock times from the cells that spell them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from fts_engine.io.readers.problems import library_call, quoted
from fts_engine.io.readers.tables.uniform import UniformCells

DAY = 86400.0
_SHORT_DATE = re.compile(r"\d\d?([-/.])\d\d?\1(\d\d(?:\d\d)?)\b")
_ZONE = re.compile(r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|GMT|[-+]\d\d:?\d*)$")
_OFFSET = re.compile(r"([-+])(\d\d):?(\d\d)?$")


class UnclearDatesError(ValueError):
    """The cells are dates, but which ones cannot be told."""


def parse_dates(cells: Sequence[str]) -> np.ndarray:
    """datetime64 values, NaT for empty cells. Of 01/02/2024's two readings, the more regular series is taken."""
    if _are_zoned_days(cells):
        # Daily values, which a change of the clocks must not move to another day.
        cells = _without_zones(cells)
    first = next(filter(None, cells))
    readings = [dates for form in _forms(first) if (dates := _parse(cells, form)) is not None]
    if not readings and not _SHORT_DATE.match(first) and (dates := _parse(cells, "mixed")) is not None:
        readings = [dates]
    if not readings:
        raise UnclearDatesError(f"its dates, such as {quoted(first)}, are not all valid and of one form")
    if len(readings) == 1:
        return readings[0]
    readings.sort(key=_irregularity)
    if _irregularity(readings[0]) == _irregularity(readings[1]):
        steps = [np.diff(dates[~np.isnat(dates)]) for dates in readings]
        if not np.array_equal(*steps):
            raise UnclearDatesError(f"in dates like {quoted(first)} the day cannot be told from the month")
    return readings[0]


def parse_offsets(cells: Sequence[str]) -> np.ndarray | None:
    """What the local clock is ahead of `parse_dates`, if the cells name their zone."""
    if not _ZONE.search(next(filter(None, cells))) or _are_zoned_days(cells):
        return None
    if isinstance(cells, UniformCells):
        return _uniform_offsets(cells)
    codes, endings = pd.factorize(np.array([cell[-6:] for cell in cells], dtype=object))
    found = [_OFFSET.search(ending) for ending in endings]
    minutes = [int(f"{each[1]}1") * (60 * int(each[2]) + int(each[3] or 0)) if each else 0 for each in found]
    return np.array(minutes, "timedelta64[m]").astype("timedelta64[s]")[codes]


def parse_clock(cells: Sequence[str], *, wraps: bool) -> np.ndarray:
    """Seconds from hh:mm, hh:mm:ss or mm:ss.f. A clock that `wraps` runs on past midnight."""
    if isinstance(cells, UniformCells) and cells.shape in ("00:00", "00:00:00"):
        fields = range(0, len(cells.shape), 3)
        seconds = np.sum([3600 / 60 ** (start // 3) * cells.number(start, start + 2) for start in fields], axis=0)
    else:
        codes, distinct = pd.factorize(np.array(cells, dtype=object))
        seconds = np.array([_seconds(cell) if cell else np.nan for cell in distinct])[codes]
    if wraps:
        known = np.isfinite(seconds)
        turn = DAY if np.nanmax(seconds) >= 3600 else 3600.0
        seconds[known] += turn * np.cumsum(np.diff(seconds[known], prepend=0) < -turn / 2)
    return seconds


def _are_zoned_days(cells: Sequence[str]) -> bool:
    is_zoned = bool(_ZONE.search(next(filter(None, cells))))
    return is_zoned and all(_ZONE.sub(r"\1", cell).endswith("00:00:00") for cell in cells)


def _without_zones(cells: Sequence[str]) -> Sequence[str]:
    if isinstance(cells, UniformCells):
        return cells.part(0, len(_ZONE.sub(r"\1", cells.shape)))
    return [_ZONE.sub(r"\1", cell) for cell in cells]


def _uniform_offsets(cells: UniformCells) -> np.ndarray:
    found = _OFFSET.search(cells.shape)
    minutes = 60 * cells.number(*found.span(2)) if found else np.zeros(len(cells), np.int32)
    if found and found[3]:
        minutes += cells.number(*found.span(3))
    return (minutes * (-60 if found and found[1] == "-" else 60)).astype("timedelta64[s]")


def _forms(first: str) -> list[str]:
    if re.match(r"\d{4}-\d\d|\d{8}[T ]", first):
        return ["ISO8601"]
    with library_call():  # pandas warns of the very doubt that is settled here
        if short := _SHORT_DATE.match(first):
            clock = (guess_datetime_format(f"2000-01-13{first[short.end() :]}") or "").removeprefix("%Y-%m-%d")
            year = "%Y" if len(short[2]) == 4 else "%y"
            return [short[1].join([*order, year]) + clock for order in (("%d", "%m"), ("%m", "%d"))]
        return [guess_datetime_format(first) or "mixed"]


def _parse(cells: Sequence[str], form: str) -> np.ndarray | None:
    if isinstance(cells, UniformCells) and form != "mixed":
        if (dates := cells.part(0, len(_ZONE.sub(r"\1", cells.shape))).dates(form)) is not None:
            return dates - _uniform_offsets(cells) if _ZONE.search(cells.shape) else dates
        if _parse(list(cells[:: max(1, len(cells) // 100)]), form) is None:
            return None  # the wrong order of day and month mostly shows in a sample
    try:
        return pd.to_datetime(np.array(cells, dtype=object), format=form, utc=True).tz_localize(None).to_numpy()
    except (ValueError, OverflowError):
        return None


def _irregularity(dates: np.ndarray) -> float:
    steps = np.diff(dates[~np.isnat(dates)]) / np.timedelta64(1, "s")
    return float(np.abs(steps).max() / (np.median(np.abs(steps)) or 1.0)) if steps.size else 0.0


def _seconds(cell: str) -> float:
    parts = [float(part) for part in re.sub(r"[ APMapm]", "", cell).replace(",", ".").split(":")]
    if cell[-1] in "Mm":
        parts[0] = parts[0] % 12 + 12 * (cell[-2] in "Pp")
    if len(parts) == 2:
        parts = [0.0, *parts] if re.search(r"[.,]", cell) else [*parts, 0.0]
    return 3600 * parts[0] + 60 * parts[1] + parts[2]
