"""Empatica E4: a line with the start and one with the rate above the samples, or beats under a start and "IBI"."""

import re
from dataclasses import replace

import numpy as np

from fts_engine.io.readers.layouts.common import Lines, cut_short, even_dates, signals
from fts_engine.io.readers.problems import Note, ReadError, option
from fts_engine.io.readers.tables.table import Column, Sampling, Table
from fts_engine.io.readers.unpack import Opened

_START = r"(?:9\d{8}|[12]\d{9})(?:\.\d+)?|\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?"
_MARK = r"\s*[,;\t]\s*"
_STARTS = re.compile(rf"({_START})(?:{_MARK}\1){{0,2}}")
_RATES = re.compile(rf"((?:1|4|32|64)(?:\.0*)?)(?:{_MARK}\1){{0,2}}")
_BEATS = re.compile(rf"(?:{_START}){_MARK}IBI")
_UNITS = {"HR": "bpm", "EDA": "µS", "TEMP": "°C", "BVP": ""}
_TICK = 1 / 64  # seconds, to which beats are timed


def recognises(opened: Opened) -> bool:
    head = [line.strip() for line in opened.head[:20]]
    if head and _BEATS.fullmatch(head[0]):
        return True
    has_header = len(head) > 1 and _STARTS.fullmatch(head[0]) and _RATES.fullmatch(head[1])
    return bool(has_header) and not any(re.search(r"(?<![.\d])\d{7}", line) for line in head[2:])


def read(opened: Opened) -> Table:
    lines = [(number, line.strip()) for number, line in opened.lines()]
    if lines and _BEATS.fullmatch(lines[0][1]):
        return _read_beats(opened, lines[1:])
    start = _STARTS.fullmatch(lines[0][1]) if len(lines) > 1 else None
    rates = re.split(_MARK, lines[1][1]) if start else []
    if not start or not re.fullmatch(r"[1-9]\d{0,3}(\.\d*)?", rates[0]):
        raise ReadError("an Empatica file starts with a line of its start time, and one of its rate or with IBI")
    words = re.split(r"[\W_]+", opened.source.path.name.upper())
    name = next((name for name in _UNITS if name in words), "")
    units = dict.fromkeys("xyz"[: len(rates)], "g/64") if len(rates) > 1 else {name: _UNITS.get(name, "")}
    columns, step = _signals(opened, lines[2:], units), 1 / float(rates[0])
    for column in columns:
        column.sampling = Sampling(step, "seconds")
    first = np.datetime64(start[1], "us") if ":" in start[1] else np.datetime64(round(1e6 * float(start[1])), "us")
    dates = even_dates(first, step, len(lines) - 2)
    return Table(columns, lambda row: f"line {lines[row + 2][0]}", cut_short(opened), dates)


def _signals(opened: Opened, lines: Lines, units: dict[str, str]) -> list[Column]:
    rows = [line.replace(";", ",").replace("\t", ",").replace(" ", "").split(",") for _, line in lines]
    return signals(rows, lines, units, "Empatica", replace(opened.options, decimal="."))


def _read_beats(opened: Opened, lines: Lines) -> Table:
    """The device leaves out the beats that it doubts, so an interval need not start where the one before it ends."""
    times, beats = _signals(opened, lines, {"time": "s", "IBI": "s"})
    times.aside = "time"
    breaks = np.flatnonzero(np.diff(times.numbers) > beats.numbers[1:] + 2 * _TICK) + 1
    apart = replace(
        beats, name="IBI_gaps", values=np.insert(beats.numbers, breaks, np.nan), notes=[], aside="with gaps"
    )
    if breaks.size:
        text = (
            f"beats were skipped in {breaks.size:,} places (first before line {lines[breaks[0]][0]}); the "
            f"intervals are taken as consecutive, unless {option('column', apart.name)} puts a gap in each place"
        )
        beats.notes.append(Note("skipped beats", text))
    return Table([times, beats, apart], lambda row: f"line {lines[row][0]}", cut_short(opened))
