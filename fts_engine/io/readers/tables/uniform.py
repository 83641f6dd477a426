"""Long columns whose cells differ only in their digits, as time stamps do. They stay bytes, which is much quicker."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_WIDTHS = {"%Y": 4, "%m": 2, "%d": 2, "%H": 2, "%M": 2, "%S": 2}
_BLOCK = 4096  # rows
_FRACTIONS = ["0" * digits for digits in range(7)]  # of a second


class UniformCells(Sequence[str]):
    def __init__(self, letters: np.ndarray, shape: str) -> None:
        self.letters = letters  # a row of bytes for each cell
        self.shape = shape  # any of the cells, with 0 for each digit

    def __len__(self) -> int:
        return len(self.letters)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, slice):
            return UniformCells(self.letters[rows], self.shape)
        return self.letters[rows].tobytes().decode()

    def __iter__(self) -> Iterator[str]:
        yield from map(self.__getitem__, range(min(1, len(self))))  # most callers want no more
        for start in range(1, len(self), 1024):
            letters = np.ascontiguousarray(self.letters[start : start + 1024])
            yield from letters.view(f"S{len(self.shape)}")[:, 0].astype(str).tolist()

    def part(self, start: int, stop: int | None = None) -> "UniformCells":
        """These characters of each cell."""
        return UniformCells(self.letters[:, start:stop], self.shape[start:stop])

    def number(self, start: int, stop: int) -> np.ndarray:
        total = self.letters[:, start].astype(np.int32)
        for place in range(start + 1, stop):
            total *= 10
            total += self.letters[:, place]
        return total - ord("0") * int("1" * (stop - start))

    def dates(self, form: str) -> np.ndarray | None:
        """By "ISO8601" or a form of strptime. None unless all are valid, and each part has its fixed place."""
        shape, _, fraction = self.shape.partition(".") if form == "ISO8601" else (self.shape, "", "")
        if form == "ISO8601":
            pieces = re.findall("%.|.", "%Y-%m-%dT%H:%M:%S".replace("T", " " if " " in shape else "T"))
            pieces = pieces[: 2 * len(re.findall("0+", shape)) - 1]
        else:
            pieces = re.findall("%.|.", form)
        spelt = ["0" * _WIDTHS[piece] if piece in _WIDTHS else piece for piece in pieces]
        if (
            "".join(spelt) != shape
            or not {"%Y", "%m"} <= set(pieces)
            or fraction not in _FRACTIONS[: 7 * ("%S" in pieces) + 1]
        ):
            return None
        edges = pairwise(accumulate(map(len, spelt), initial=0))
        parts = {piece: self.number(*span) for piece, span in zip(pieces, edges, strict=True) if piece in _WIDTHS}
        hour, minute, second = (parts.get(piece, np.int32(0)) for piece in ("%H", "%M", "%S"))
        days, exist = days_since_1970(parts["%Y"], parts["%m"], parts.get("%d", np.int32(1)))
        if not exist.all() or hour.max() > 23 or minute.max() > 59 or second.max() > 59:
            return None
        ticks = (86400 * days + (3600 * hour + 60 * minute + second)) * 10**6
        if fraction:
            ticks += self.number(len(shape) + 1, len(self.shape)) * 10 ** (6 - len(fraction))
        return ticks.view("datetime64[us]")


def days_since_1970(year: np.ndarray, month: np.ndarray, day: Any) -> tuple[np.ndarray, np.ndarray]:
    """The days, and whether each exists, from integers. A table of the months is quicker than the calendar's rules."""
    months = 12 * (year - 1970) + month - 1
    first = months.min()
    starts = np.arange(first, months.max() + 2).astype("datetime64[M]").astype("datetime64[D]").view(np.int64)
    months -= first
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (day <= np.diff(starts).astype(np.int8).take(months))
    return starts.take(months) + (day - 1), exists


def cells_of(texts: np.ndarray) -> Sequence[str]:
    """The trimmed cells in an array of UTF-8 bytes."""
    letters = texts.view(np.uint8).reshape(texts.size, -1)
    first = letters[0].tobytes().translate(_ZEROS)
    shape = first.rstrip(b"\0").decode("ascii", "replace")
    # Each byte is the first cell's, or else both are digits. Blocks of this size stay in the cache.
    low = np.tile(np.frombuffer(first, np.uint8), min(texts.size, _BLOCK))
    spread = np.where(low == ord("0"), 9, 0).astype(np.uint8)
    blocks = (letters[start : start + _BLOCK].ravel() for start in range(0, texts.size, _BLOCK))
    is_uniform = not any(np.any(block - low[: block.size] > spread[: block.size]) for block in blocks)
    if not (is_uniform and first.isascii() and shape.strip()):
        return [text.decode().strip() for text in texts.tolist()]
    return UniformCells(letters, shape).part(len(shape) - len(shape.lstrip()), len(shape.rstrip()))
