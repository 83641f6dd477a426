"""Long columns whose cells differ only in their digits, as time stamps do. They stay bytes, which is much quicker."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_WIDTHS = {"Y": 4, "m": 2, "d": 2, "H": 2, "M": 2, "S": 2}
_ISO = re.compile(r"0000-00(-00([T ]00(:00(:00(\.0{1,6})?)?)?)?)?")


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
        for start in range(0, len(self), 1024):  # most callers want only the first
            yield from self._as_bytes(slice(start, start + 1024)).astype(str).tolist()

    def part(self, start: int, stop: int | None = None) -> "UniformCells":
        """These characters of each cell."""
        return UniformCells(self.letters[:, start:stop], self.shape[start:stop])

    def number(self, start: int, stop: int) -> np.ndarray:
        total = np.zeros(len(self), np.int32)
        for place in range(start, stop):
            total *= 10
            total += self.letters[:, place]
        return total - ord("0") * int("1" * (stop - start))

    def dates(self, form: str) -> np.ndarray | None:
        """By "ISO8601" or a strptime form. None if that takes more than digits in fixed places, or they are invalid."""
        if form == "ISO8601":
            return self._iso_dates()
        pieces = re.findall(r"%.|.", form)
        if "".join("0" * _WIDTHS[piece[1]] if piece[1:] in _WIDTHS else piece for piece in pieces) != self.shape:
            return None
        iso, place = np.tile(np.frombuffer(b"0000-01-01T00:00:00", np.uint8), (len(self), 1)), 0
        for piece in pieces:
            if width := _WIDTHS.get(piece[1:], 0):
                target = "YYYY-mm-ddTHH:MM:SS".index(piece[1])
                iso[:, target : target + width] = self.letters[:, place : place + width]
            place += width or 1
        return UniformCells(iso, "0000-00-00T00:00:00")._iso_dates()

    def _iso_dates(self) -> np.ndarray | None:
        try:
            return self._as_bytes(slice(None)).astype("datetime64[us]") if _ISO.fullmatch(self.shape) else None
        except ValueError:
            return None

    def _as_bytes(self, rows: slice) -> np.ndarray:
        return np.ascontiguousarray(self.letters[rows]).view(f"S{len(self.shape)}")[:, 0]


def cells_of(texts: np.ndarray) -> Sequence[str]:
    """The trimmed cells in an array of UTF-8 bytes."""
    shapes = texts.tobytes().translate(_ZEROS)
    first = shapes[: texts.itemsize]
    shape = first.rstrip(b"\0").decode("ascii", "replace")
    if not first.isascii() or not shape.strip() or shapes != first * texts.size:
        return [text.decode().strip() for text in texts.tolist()]
    letters = np.ascontiguousarray(texts).view(np.uint8).reshape(texts.size, -1)
    return UniformCells(letters, shape).part(len(shape) - len(shape.lstrip()), len(shape.rstrip()))
