"""Finds where the data of a table starts, and the names of its columns, among titles, details and units."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from fts_engine.io.readers.options import Options
from fts_engine.io.readers.problems import ReadError, quoted
from fts_engine.io.readers.tables.cells import is_date, is_missing, is_number, kind_of

Row = Sequence[str]
_UNIT = re.compile(
    r"|[(\[].*[)\]]|[-%$€£°].{0,2}|[mµunkc]?(?:s|m|V|A|g|Hz|Pa|W)(?:/\w+)?|sec|seconds|min|bpm|mmHg|hPa|K|deg ?\w?"
    r"|USD|EUR|GBP|(?i:units?|count|[ymd]{2,4}[-/.][ymd]{2}[-/.][ymd]{2,4})"
)
_SPOILT_NUMBER = re.compile(r"[-+]?\d+[.,]\d+\S*|#[A-Z/0]+[!?]")  # 0.81x, or a spreadsheet's #DIV/0!
_HEADER_ROWS = 3  # names, with a row of groups above them and one of units below


@dataclass(frozen=True)
class Head:
    start: int  # the first row of data
    width: int
    names: Row = ()
    other_names: Sequence[Row] = field(default_factory=list)  # further rows of the header


def find_head(rows: Sequence[Row], options: Options) -> Head:
    """Take the first rows of a table apart. Rows that are partly data count as data, so that their faults are named."""
    probe = rows[len(rows) // 2 :]
    width = Counter(map(len, probe)).most_common(1)[0][0]
    columns = [[row[place] for row in probe if place < len(row)] for place in range(min(width, 200))]
    kinds = [kind_of(cells, options) for cells in columns]
    if not {"number", "date"} & set(kinds):
        kinds = ["number" if kind == "empty" else kind for kind in kinds]
    tests = {
        place: {"number": is_number, "date": is_date}[kind]
        for place, kind in enumerate(kinds)
        if kind in ("number", "date")
    }

    def fits(row: Row) -> tuple[int, int]:
        """How many cells are what their column holds, and how many are something else."""
        cells = [(row[place], test) for place, test in tests.items() if place < len(row)]
        verdicts = [test(cell) for cell, test in cells if not is_missing(cell, options)]
        return sum(verdicts), len(verdicts) - sum(verdicts)

    start = next(
        (place for place, row in enumerate(rows) if len(row) >= width and (fit := fits(row))[0] and not fit[1]), None
    )
    if start is None:
        start = next((place for place, row in enumerate(rows) if fits(row)[0]), None)
    if start is None:
        if all(is_missing(cell, options) for row in rows[1:] for cell in row) and len(rows) > 1:
            start = 1
        else:
            raise ReadError(f"it holds no rows of numbers; its last row starts with {quoted(rows[-1][0])}")

    def is_faulty_data(row: Row) -> bool:
        right, wrong = fits(row)
        if len(row) < width:
            return bool(right) and not wrong
        return bool(right or (any(row) and not wrong and all(is_missing(cell, options) for cell in row))) or bool(
            _SPOILT_NUMBER.fullmatch(row[0]) and 0 in tests and not options.header
        )

    whole = start
    while start and is_faulty_data(rows[start - 1]):
        start -= 1
    above = _header_rows(rows[:start], width, list(tests))
    if options.header is False:
        return Head(0, max(width, len(rows[0])))
    if not above and start + 1 < len(rows):
        right, wrong = fits(first := rows[start])
        starts_with_word = not (is_number(first[0]) or is_date(first[0]))  # as in date,101,102
        is_worded = (wrong > right or (wrong and starts_with_word)) and not _SPOILT_NUMBER.fullmatch(first[0])
        has_words = whole == start + 1 and is_worded and _has_no_fractions(first)
        if options.header or has_words or _numbers_its_columns(rows[start], rows[start + 1]):
            above, start = [rows[start]], start + 1
    width = max(width, len(rows[start]))
    if not above:
        return Head(start, width)
    # The fullest row that is not one of units; of equals, the one nearest to the data.
    names = max(reversed(above), key=lambda row: (not all(map(_UNIT.fullmatch, row)), len(set(row) - {""})))
    return Head(start, width, names, [row for row in above if row is not names])


def _header_rows(rows: Sequence[Row], width: int, data_columns: list[int]) -> list[Row]:
    """The rows right above the data that could name its columns."""
    filled = [row for row in rows if any(row)][-_HEADER_ROWS:]
    above: list[Row] = []
    for row in reversed(filled):
        named = sum(map(bool, row))
        is_title = width > 1 and named == 1 and bool(row[0]) and (len(row) < width or data_columns != [0])
        if is_title and len(row) == width and not above:
            continue  # pandas puts the name of the index on a row of its own
        if is_title or (above and len(row) != len(above[0])):
            break
        above.insert(0, row)
    return above


def _has_no_fractions(row: Row) -> bool:
    return not any(re.match(r"[-+]?\d*[.,]\d", cell) and not is_date(cell) for cell in row)


def _numbers_its_columns(row: Row, below: Row) -> bool:
    """Whether this is the header 0, 1, 2, ... that pandas writes for columns without names."""
    if len(row) < 2:
        return False
    names = list(row[1:] if row[0] == "" else row)
    return names == [str(place) for place in range(len(names))] and (row[0] == "" or not _has_no_fractions(below))
