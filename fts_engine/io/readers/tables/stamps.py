"""What time stamps say about a series: its sampling, and whether they run backwards, repeat or skip."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fts_engine.io.readers.problems import Note, ReadError, option
from fts_engine.io.readers.tables.dates import DAY
from fts_engine.io.readers.tables.table import Sampling

_UNITS = {"days": DAY, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0}
_MOST_FILLED = 100  # times the rows that there are


class Timeline(NamedTuple):
    """How to put the rows in order of time."""

    order: slice = slice(None)
    places: np.ndarray | None = None  # of each row on the even grid, if missing stamps are filled in
    dates: np.ndarray | None = None
    sampling: Sampling | None = None

    def arrange(self, values: np.ndarray) -> np.ndarray:
        if self.places is None:
            return values[self.order]
        filled = np.full(self.places[-1] + 1, np.nan, values.dtype)
        filled[self.places] = values[self.order]
        return filled


def examine(
    stamps: np.ndarray, unit: str | None, where: Callable[[int], str], fill: bool, notes: list[Note]
) -> Timeline:
    """`stamps` are datetime64, or numbers in `unit`, which is None for a mere count of rows."""
    is_dated = stamps.dtype.kind == "M"
    blank = np.isnat(stamps) if is_dated else ~np.isfinite(stamps)
    if blank.any():
        text = f"{blank.sum():,} time stamps are empty (first on {where(int(blank.argmax()))})"
        return _unusable(
            Timeline(), Note("empty time stamps", f"{text}; the rows are taken as they stand"), fill, notes
        )
    if stamps.size < 2:
        return Timeline(dates=stamps if is_dated else None)
    ticks, unit = _ticks(stamps) if is_dated else (stamps, unit)
    rows, order = np.arange(stamps.size), slice(None)
    if np.all(ticks[1:] <= ticks[:-1]) and ticks[-1] < ticks[0]:
        order = slice(None, None, -1)
        notes.append(Note("reversed time", "the time stamps are reversed, newest first; the rows are turned round"))
    rows, stamps, steps = rows[order], stamps[order], np.diff(ticks[order])
    dates = stamps if is_dated else None
    if not (steps > 0).any():
        return _unusable(
            Timeline(), Note("repeated time stamps", "one time stamp is repeated in all rows"), fill, notes
        )

    for kind, faulty, verb in [("unordered", steps < 0, "are out of order"), ("repeated", steps == 0, "are repeated")]:
        if faulty.any():
            text = f"{faulty.sum():,} time stamps {verb} (first on {where(rows[faulty.argmax() + 1])})"
            note = Note(f"{kind} time stamps", f"{text}; the rows are taken as they stand")
            _unusable(Timeline(), note, fill, notes)
    # The lower median is a step that occurs. Rounded stamps scatter about the true one.
    step = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    step = float(steps[np.abs(steps / step - 1) < 0.5].mean())
    strides = np.rint(steps / step)
    if np.mean(np.abs(steps / step - strides) > 0.25) > 0.01 or np.mean((strides == 0) & (steps > 0)) > 0.01:
        text = "the time stamps are unevenly spaced; the values are taken one after another, and scales count values"
        return _unusable(Timeline(order), Note("uneven time stamps", text), fill, notes)

    sampling = _sampling(step, unit)
    if (skips := strides > 1).any():
        if fill:
            places = np.concatenate([[0], np.cumsum(np.maximum(strides, 1))])
            if places[-1] > _MOST_FILLED * stamps.size:
                raise ReadError(f"filling the missing time stamps would make {places[-1]:,.0f} rows of {stamps.size:,}")
            return Timeline(
                order, places.astype(np.int64), _even_dates(dates, int(places[-1]) + 1, step, unit), sampling
            )
        weekdays = dates is not None and step == DAY and np.is_busday(dates.astype("datetime64[D]")).all()
        text = (
            f"{int((strides[skips] - 1).sum()):,} time stamps are missing{', weekends among them' * bool(weekdays)} "
            f"(first before {where(rows[skips.argmax() + 1])}); the rows are taken as consecutive, unless "
            f"{option('fill_time', True)} makes gaps of them"
        )
        notes.append(Note("missing time stamps", text))
    return Timeline(order, None, dates, sampling)


def _unusable(timeline: Timeline, note: Note, fill: bool, notes: list[Note]) -> Timeline:
    if fill:
        raise ReadError(
            f"{option('fill_time', True)} needs stamps in order on an even grid, but {note.text.split(';')[0]}"
        )
    notes.append(note)
    return timeline


def _ticks(dates: np.ndarray) -> tuple[np.ndarray, str]:
    """Dates as numbers. Months differ in length, so monthly data is counted in months."""
    seconds = (dates - dates[0]) / np.timedelta64(1, "s")
    steps = np.abs(np.diff(seconds))
    if steps.any() and steps[steps > 0].min() >= 27 * DAY and np.median(steps) > 28 * DAY:
        months = dates.astype("datetime64[M]").astype(np.float64)
        if np.array_equal(np.diff(months) == 0, steps == 0):
            return months, "months"
    return seconds, "seconds"


def _sampling(step: float, unit: str | None) -> Sampling | None:
    if unit == "seconds":
        unit = next((name for name, length in _UNITS.items() if step >= length), unit)
        step /= _UNITS[unit]
    elif unit == "months" and step % 12 == 0:
        step, unit = step / 12, "years"
    return Sampling(float(f"{step:.9g}"), unit) if unit else None


def _even_dates(dates: np.ndarray | None, count: int, step: float, unit: str | None) -> np.ndarray | None:
    if dates is None:
        return None
    if unit == "months":
        return (dates[0].astype("datetime64[M]") + round(step) * np.arange(count)).astype(dates.dtype)
    return dates[0] + np.rint(1e6 * step * np.arange(count)).astype("timedelta64[us]")
