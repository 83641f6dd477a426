"""Finds a table of years by months among titles, repeated headers and footers, and cuts its rows into cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from fts_engine.io.readers.options import SPACES, Options
from fts_engine.io.readers.problems import ReadError, quoted
from fts_engine.io.readers.tables.cells import is_missing, is_number
from fts_engine.io.readers.tables.month_names import is_year_name, month_places, numbered_places
from fts_engine.io.readers.text.delimiters import split_lines

MARKER = re.compile(r"\*+|-{2,}")  # of a missing value
_YEAR = re.compile(r"(\d{1,4})(?:\.0*|\*+|[-/]\d\d(?:\d\d)?)?")  # also with a footnote, or as 1990/91
_WORD = re.compile(
    r'"[^"]*"|\*+|-?[\d.,]{0,20}\d(?=-\d+\.|-9{2,}\b|\*)|[^\s*]+'
)  # a marker may touch the value before it
_PROSE = {"of", "in", "the", "and", "for", "from", "to", "with", "is", "are", "by", "at", "on"}
_USUAL_YEARS = range(1500, 2400)  # which a table without a header must keep to
_MOST_SUMMARIES = 7  # columns of annual and seasonal values, and the year again


class Line(NamedTuple):
    number: int
    text: str  # empty unless spaces part the cells
    cells: Sequence[str]


@dataclass(frozen=True)
class Shape:
    first: int  # the place of the first line that may be a row
    year: int  # the place of the year in a row
    months: list[int]  # of January to December
    width: int
    names: Sequence[str]  # of the columns, or none
    is_sure: bool  # the file itself says that these are months
    last_year: int | None = None  # where a line of first and last year states it


def split(number: int, text: str, delimiter: str) -> Line:
    if delimiter != SPACES:
        return Line(number, "", next(split_lines([text], delimiter)))
    cells = [word.strip('"') for word in _WORD.findall(text)]
    if len(cells) > 13 and re.match(r"\s*\d{4}\*\*?\s", text):  # a footnote
        del cells[1]
    return Line(number, text.expandtabs(), cells)


def year_of(cell: str) -> int | None:
    return int(found[1]) if (found := _YEAR.fullmatch(cell)) else None


def _is_value(cell: str, options: Options) -> bool:
    return is_number(cell) or is_missing(cell, options) or bool(MARKER.fullmatch(cell))


def _is_full(line: Line, options: Options) -> bool:
    return (
        len(line.cells) > 12
        and sum(_is_value(cell, options) for cell in line.cells) > 11
        and any(map(is_number, line.cells))
    )


def find_shape(lines: Sequence[Line], options: Options, is_asked: bool) -> Shape | None:
    """The shape of the table that starts among these lines, if it may be one of years by months."""
    full = [place for place, line in enumerate(lines) if _is_full(line, options) and not numbered_places(line.cells)]
    if not full:
        return None
    rows = [lines[place].cells for place in full[:100]]
    width = max(
        size for size, count in Counter(map(len, rows)).items() if 4 * count >= len(rows) or size == len(rows[0])
    )
    above = lines[: full[0]]
    for place, line in reversed(list(enumerate(above))):
        cells = line.cells[1:] if line.text and line.cells[0] in ("#", "%") else line.cells
        if named := month_places(cells):
            return _under_header(place + 1, cells, named, rows, width, is_sure=True)
        if numbered := numbered_places(cells):
            return _under_header(place + 1, cells, numbered, rows, width, is_sure=is_asked)
    if not is_asked and any(_names_columns(line, options) for line in above[-3:]):
        return None
    year = next((place for place in (0, 1) if _holds_years(rows, place, is_asked)), None)
    if year is None or width - year < 13:
        return None
    if not is_asked and year_of(rows[0][year]) is None:  # a header of stations' numbers
        return None
    is_daily = width - year == 14 and [row[year + 1] for row in rows[:28]] == list(map(str, range(1, 29)))
    if not is_daily and not is_asked and (width - year > 13 + _MOST_SUMMARIES or not _counts_years(rows, year)):
        return None
    months = list(range(year + 1 + is_daily, year + 13 + is_daily))
    span = [year_of(cell) for cell in above[-1].cells if cell] if above else []
    if len(span) == 2 and span[0] == year_of(rows[0][year]) and span[1] is not None:
        return Shape(full[0], year, months, width, (), True, span[1])
    while full[0] and year_of(lines[full[0] - 1].cells[0]) == (year_of(lines[full[0]].cells[0]) or 0) - 1:
        full[0] -= 1  # a first year that lacks months
    return Shape(full[0], year, months, width, (), is_asked or is_daily)


def _under_header(
    first: int, cells: Sequence[str], months: list[int], rows: list[Sequence[str]], width: int, is_sure: bool
) -> Shape | None:
    if sum(map(is_year_name, cells)) >= 12:
        raise ReadError("its months are ranked by value, each with its year; take the table that is ordered by year")
    named = next((place for place in range(min(months)) if is_year_name(cells[place])), None)
    candidates = [place for place in range(min(min(months) + 1, width - 12)) if _holds_years(rows, place, False)]
    if named is not None and named not in candidates and not candidates and _holds_years(rows, named, True):
        candidates = [named]
    if not candidates:
        return None
    year = named if named in candidates else candidates[-1]
    assert year is not None
    shift = max(0, year + 1 - min(months)) if named is None else year - named  # the year may have no name
    names = [*[""] * shift, *cells[max(0, -shift) :]]
    months = [place + shift for place in months]
    return Shape(first, year, months, max(width, max(months) + 1), names, is_sure)


def _names_columns(line: Line, options: Options) -> bool:
    words = [cell for cell in line.cells if cell]
    is_rule = all(_is_value(word, options) or not re.search(r"\w", word) for word in words) and not any(
        map(is_number, words)
    )
    return len(words) >= 12 and not is_rule and not (line.text and _PROSE & set(words))


def _holds_years(rows: list[Sequence[str]], place: int, is_any: bool) -> bool:
    years = [year_of(row[place]) for row in rows]
    valid = [year for year in years if year is not None and (is_any or year in _USUAL_YEARS)]
    return len(valid) > 0.8 * len(rows) and (len(set(valid)) > 1 or len(rows) == 1 or is_any or len(rows) in (31, 32))


def _counts_years(rows: list[Sequence[str]], place: int) -> bool:
    """Whether there is a row for each year, or a pair of rows as in the files of the Climatic Research Unit."""
    steps = [abs((year_of(after[place]) or 0) - (year_of(before[place]) or 0)) for before, after in pairwise(rows)]
    return bool(steps) and (steps.count(1) > 0.7 * len(steps) or (set(steps[::2]), set(steps[1::2])) == ({0}, {1}))


def body(lines: Sequence[Line], shape: Shape, options: Options) -> tuple[list[Line], list[list[Line]]]:
    """The rows, each with all its cells, and for each the lines of text that stand right above it."""
    edges = _edges(lines[shape.first :], shape)
    rows: list[Line] = []
    texts: list[list[Line]] = [list(lines[: shape.first])]
    stray = None
    for line in lines[shape.first :]:
        if not _is_row(line, rows[-1] if rows else None, shape, options):
            texts[-1].append(line)
            starts_with_digit = bool(re.match(r"\d", line.cells[0] if line.cells else "")) and not numbered_places(
                line.cells
            )
            if starts_with_digit and _is_full(line, options):
                raise ReadError(
                    f"line {line.number} of this table of years by months has no year: {quoted(' '.join(line.cells))}"
                )
            stray = stray or (line if starts_with_digit and rows and all(map(is_number, line.cells[1:])) else None)
            continue
        if stray and shape.last_year is None:
            raise ReadError(
                f"line {stray.number} of this table of years by months is no row: {quoted(' '.join(stray.cells))}"
            )
        rows.append(line)
        texts.append([])
    return [_whole(row, shape, edges, row is rows[-1]) for row in rows], texts


def _is_row(line: Line, before: Line | None, shape: Shape, options: Options) -> bool:
    cells = line.cells
    if len(cells) <= shape.year or (year := year_of(cells[shape.year])) is None:
        return False
    values = cells[shape.year + 1 :]
    if 2 * sum(_is_value(cell, options) for cell in values) < len(values):
        return False
    if len(values) >= 12 or before is None:
        return not numbered_places(cells)
    last = year_of(before.cells[shape.year]) or 0
    return abs(year - last) <= 1 and last != shape.last_year


def _edges(lines: Sequence[Line], shape: Shape) -> tuple[int, ...]:
    """Where the cells end, if most rows agree on that."""
    ends = Counter(
        tuple(word.end() for word in _WORD.finditer(line.text))
        for line in lines
        if len(line.cells) == shape.width and year_of(line.cells[shape.year]) is not None
    )
    edges, count = ends.most_common(1)[0] if ends else ((), 0)
    return edges if 2 * count > ends.total() else ()


def _whole(row: Line, shape: Shape, edges: tuple[int, ...], is_last: bool) -> Line:
    """A row with a cell for each column. Between spaces, blanks and markers that run together are told by position."""
    cells, end = list(row.cells), max(shape.months) + 1
    if row.text and len(cells) != shape.width and edges:
        pieces = [row.text[start:stop] for start, stop in pairwise((0, *edges))]
        is_aligned = all(
            not piece.strip() or (len(piece) == size and piece[-1] != " " and " " not in piece.strip()) or "*" in piece
            for piece, size in zip(pieces, (stop - start for start, stop in pairwise((0, *edges))), strict=True)
        )
        if is_aligned and not row.text[edges[-1] :].strip():
            return row._replace(
                cells=["*" if set(piece) <= {"*", " "} and "*" in piece else piece.strip() for piece in pieces]
            )
    if row.text and len(cells) != shape.width:
        run = next((place for place, cell in enumerate(cells[:end]) if cell.startswith("*" * 6)), None)
        if is_last and run is not None:  # the months that are yet to come
            cells = cells[:run]
        elif (
            run is not None
            or len(cells) > max(shape.width, len(shape.names))
            or (len(cells) < end and not is_last)
            or (shape.width > end + 1 and len(cells) > shape.months[0] + 1 and not edges)
        ):
            raise ReadError(_uneven(row, shape))
    elif any(cells[max(shape.width, len(shape.names)) :]) or (len(cells) < end and not is_last):
        raise ReadError(_uneven(row, shape))
    return row._replace(cells=[*cells, *[""] * (shape.width - len(cells))][: shape.width])


def _uneven(row: Line, shape: Shape) -> str:
    return (
        f"line {row.number} of this table of years by months has {len(row.cells)} fields, where the others have "
        f"{shape.width}, so its months cannot be told; write NA for each that is missing"
    )
