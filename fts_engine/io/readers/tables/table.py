"""The form in which every format hands over its content, and the series that come of it."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fts_engine.engine.inputs.time.sampling import Sampling as Sampling
from fts_engine.engine.inputs.time.stamps import Stamps
from fts_engine.io.readers.options import Key, Options
from fts_engine.io.readers.problems import Note, ReadError, listed, option, quoted

# A table whose series would be shorter than this, and longer the other way round, lies the other way round.
_TOO_SHORT = 32


@dataclass(eq=False)
class Column:
    name: str  # empty if it has none
    kind: str  # "number", "date", "text" or "empty"
    values: np.ndarray | None = None  # floats, or datetime64 for dates that need no parsing
    cells: Sequence[str] | None = None  # the text as it was written
    other_names: Sequence[str] = ()
    fault: str | None = None  # why it cannot be analysed, which matters only if it is to be
    notes: list[Note] = field(default_factory=list)  # likewise
    sampling: Sampling | None = None
    is_signal: bool = False  # the format itself says that this is data
    unit: str = ""
    aside: str = ""  # what it is, if it is read only when asked for
    offsets: np.ndarray | None = None  # of dates in UTC: what the local clock is ahead
    number: int = 0  # its place in the table, from 1

    @property
    def label(self) -> str:
        return self.name or f"column {self.number}"

    @property
    def title(self) -> str:
        return f"column {quoted(self.name) if self.name else self.number}"

    @property
    def numbers(self) -> np.ndarray:
        assert self.values is not None
        return self.values

    def labels(self) -> np.ndarray:
        """The cells as text, empty where they are missing."""
        if self.cells is not None:
            return np.array(self.cells, dtype=object)
        codes, distinct = pd.factorize(self.numbers)
        names = [f"{value:.17g}" if isinstance(value, float) else str(value) for value in distinct]
        return np.array([*names, ""], dtype=object)[codes]


@dataclass
class Table:
    columns: list[Column]
    where: Callable[[int], str] = lambda row: f"row {row + 1}"
    notes: list[Note] = field(default_factory=list)
    dates: np.ndarray | None = None  # of the rows, where the format keeps them apart from the columns
    is_chosen: bool = False  # the reader has already chosen the series and put them in order of time
    stamps: Stamps | None = None  # of those

    def __post_init__(self) -> None:
        for number, column in enumerate(self.columns, start=1):
            column.number = number

    def find(self, key: Key) -> list[Column]:
        """The columns of this name, in any letter case, or else the one of this number."""
        if isinstance(key, str):
            for names_of in (lambda column: [column.name], lambda column: column.other_names):
                for spelling in (str.strip, folded):
                    if found := [c for c in self.columns if spelling(key) in map(spelling, names_of(c)) and key]:
                        return found
            if "," in key:
                return [column for part in key.split(",") for column in self.find(part)]
        if str(key).strip().isdecimal() and 1 <= int(key) <= len(self.columns):
            return [self.columns[int(key) - 1]]
        names = [f"{column.number} {quoted(column.name)}" for column in self.columns if column.name]
        known = f"are {listed(names)}" if names else f"have no names, and count from 1 to {len(self.columns)}"
        raise ReadError(f"it has no column {key!r}; its columns {known}")

    def find_one(self, key: Key) -> Column:
        first, *others = self.find(key)
        if others:
            raise ReadError(f"{key!r} names {len(others) + 1} columns, and one is needed; give its number")
        return first


@dataclass
class Record:
    """One series of a file."""

    name: str  # empty if the file's name says it all
    values: np.ndarray
    stamps: Stamps | None = None
    sampling: Sampling | None = None
    unit: str = ""


def as_floats(values: np.ndarray) -> np.ndarray:
    """float32 is kept, since the rule on flat segments must know how finely the values were rounded."""
    return values.astype(np.float32 if values.dtype.kind == "f" and values.itemsize <= 4 else np.float64, copy=False)


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_id_name(name: str) -> bool:
    """Whether a column of this name tells records apart."""
    return bool(re.fullmatch(r"(.+[ _.])?id|subject|patient|participant|station", folded(name)))


def lies_in_rows(shape: tuple[int, ...], usual: str, options: Options, notes: list[Note]) -> bool:
    """Whether each row of a matrix is a series. `usual` is the format's own convention."""
    if options.layout:
        return options.layout == "rows"
    other = "columns" if usual == "rows" else "rows"
    count, length = shape if usual == "rows" else shape[::-1]
    turned = length < _TOO_SHORT <= count or length == 1 < count
    taken, refused = (other, usual) if turned else (usual, other)
    if length > 1 and count > max(length, _TOO_SHORT - 1):
        text = f"its {shape[0]} rows and {shape[1]} columns are read as series in {taken}"
        notes.append(Note("layout", f"{text}; if they lie in {refused}, pass {option('layout', refused)}"))
    return taken == "rows"
