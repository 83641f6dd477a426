"""What the text of a cell stands for: a number in either convention, a date, or a missing value."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fts_engine.io.readers.options import Options
from fts_engine.io.readers.tables.uniform import UniformCells

MISSING_WORDS = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "+nan", "nat", "null", "none"}
MISSING_WORDS |= {"\\n", "-", "--", "."}
_GROUP_MARKS = " '’\u00a0\u202f\u2009"


def _number(decimal: str, thousands: str) -> str:
    # One number has one kind of group mark, so the comma in 5 125,730 is decimal.
    groups = rf"(?:[{thousands}]\d{{3}})+|(?:[{_GROUP_MARKS}]\d{{3}})+"
    grouped = rf"[1-9]\d{{0,2}}(?:{groups})" + r"|[1-9]\d?(?:,\d\d)+,\d{3}" * (thousands == ",")  # or in lakhs
    return rf"[-+−]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+−]?\d+|[dD][-+]\d+)?"


_INFINITY = r"[-+−]?(?i:inf|infinity)"
_FORMS = {".": _number(".", ","), ",": _number(",", ".")}
_NUMBERS = {mark: re.compile(f"{form}|{_INFINITY}") for mark, form in _FORMS.items()}
# Lines that are a number with this decimal mark, and none with the other.
_ONLY = {
    mark: re.compile(rf"^(?!(?:{_FORMS[other]})$)(?:{_FORMS[mark]})$", re.MULTILINE) for mark, other in (".,", ",.")
}
_EITHER = re.compile(r"^[-+−]?[1-9]\d{0,2}([.,])\d{3}$", re.MULTILINE)
_TO_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(other + _GROUP_MARKS), mark: ".", "−": "-", "d": "e", "D": "e"})
    for mark, other in (".,", ",.")
}
_CURRENCY = re.compile(r"[$€£¥₹]")
_ZEROS = str.maketrans("123456789", "0" * 9)

CLOCK = re.compile(r"\d{1,3}:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[AaPp][Mm])?")
_DATE = re.compile(
    r"(?:(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d{4}[-/]\d\d?|\d{4}-?Q[1-4]|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2}|\d\d?/\d{4}"
    r"|(?:\d\d?\.?[- ]?)?{month}[- ]?(?:\d\d){1,2}|{month} \d\d?,? \d{4}|\d{8}(?=T| \d\d:?\d\d))"
    r"(?:(?:T|,? +)\d\d?[:\d][\d:.,]* ?(?:[AaPp][Mm])? ?(?:Z|UTC|GMT|[-+]\d\d:?\d*)?)?".replace(
        "{month}", r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
    )
)


def is_number(cell: str) -> bool:
    return bool(_NUMBERS["."].fullmatch(cell) or _NUMBERS[","].fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell) or CLOCK.fullmatch(cell))


def shapes_of(cells: Sequence[str]) -> set[str]:
    """The distinct cells once every digit is 0: few, so that a pattern can be tried on all of them."""
    if isinstance(cells, UniformCells):
        return {cells.shape}
    shapes = "\n".join(cells).translate(_ZEROS).split("\n")
    return set(shapes if len(shapes) == len(cells) else cells)


def is_missing(cell: str, options: Options) -> bool:
    word = cell.casefold()
    return word in MISSING_WORDS or word in options.missing_words


def kind_of(cells: Sequence[str], options: Options) -> str:
    """What most of the cells are: "number", "date", "text", or "empty" if all are missing."""
    sample = [cell for cell in cells[:: max(1, len(cells) // 50)] if not is_missing(cell, options)]
    if len(sample) < 10:
        sample = [cell for cell in cells if not is_missing(cell, options)]
    if not sample:
        return "empty"
    if 2 * sum(map(is_number, sample)) >= len(sample):
        return "number"
    return "date" if 2 * sum(map(is_date, sample)) >= len(sample) else "text"


def without_currency(cells: Sequence[str], options: Options) -> Sequence[str]:
    """Prices like $5 or 5 € as bare numbers. Mixed currencies keep all but the first's signs, and so are refused."""
    first = next((cell for cell in cells if not is_missing(cell, options)), "")
    if (sign := _CURRENCY.search(first)) is None:
        return cells
    affix = re.compile(rf"^([-+−]?)[{sign[0]}]\s*|\s*[{sign[0]}]$")
    return [affix.sub(r"\1", cell, count=1) for cell in cells] if is_number(affix.sub(r"\1", first)) else cells


def proven_decimal(text: str) -> str | None:
    """The decimal mark that the cells, one to a line, show beyond doubt. If both are shown, the commoner."""
    shown = [mark for mark in ".," if ("." in text or "," in text) and _shows(mark, text)]
    if len(shown) == 2:
        return max(shown, key=lambda mark: len(_ONLY[mark].findall(text)))
    return shown[0] if shown else None


def _shows(mark: str, text: str) -> bool:
    other = "," if mark == "." else "."
    could = mark in text or re.search(rf"[{other}]\d+[{other}]", text)  # much quicker than the full search
    return bool(could and _ONLY[mark].search(text))


def doubtful_number(text: str) -> re.Match[str] | None:
    """The first cell like 1,234 or 1.234, whose value depends on the convention. Its group 1 is the mark."""
    return _EITHER.search(text) if "." in text or "," in text else None


def count_bare_values(text: str) -> int:
    """How many values like 987, but for codes like -999. Beside 1,012 they suggest that its mark groups thousands."""
    return len(set(re.findall(r"^[-+−]?(?!9+$)[1-9]\d\d?$", text, re.MULTILINE)))


def to_numbers(cells: Sequence[str], decimal: str, options: Options) -> tuple[np.ndarray, int | None]:
    """The values, and the place of the first cell that is neither a number nor missing."""
    text = "\n".join(cells)
    if "_" not in text and (decimal == "." or "." not in text):  # Python reads 1_000 as a number
        plain = cells if decimal == "." else [cell if cell == "," else cell.replace(",", ".") for cell in cells]
        with suppress(ValueError):
            return np.array(plain, dtype=np.float64), None
        words = MISSING_WORDS.union(options.missing_words)
        with suppress(ValueError):
            return np.array(["nan" if cell.casefold() in words else cell for cell in plain], dtype=np.float64), None
    values, stray = np.full(len(cells), np.nan), None
    matches, table = _NUMBERS[decimal].fullmatch, _TO_PLAIN[decimal]
    for place, cell in enumerate(cells):
        if matches(cell):
            try:
                values[place] = float(cell.translate(table))
                continue
            except ValueError:
                pass
        if stray is None and not is_missing(cell, options):
            stray = place
    return values, stray
