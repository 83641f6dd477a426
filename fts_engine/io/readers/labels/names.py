"""Which series a cell of a table names: with or without its folder and extension, in any letter case."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence

from fts_engine.io.readers.formats import SUFFIXES
from fts_engine.io.readers.tables.table import folded

_PACKED = r"(?i)\.(gz|bz2|xz|zip)$"
_NAMES_A_RECORD = re.compile(
    r"(.+[ _.-])?id|(record(ing)?|file|series|subj(ect)?|patient|participant|station|name|path)s?"
    r"([ _.-]?(id|name|no|nr|number|code))?"
)


def key_rank(heading: str) -> int:
    """How clearly a column's name says that it names the records."""
    return (folded(heading) == "record") + bool(_NAMES_A_RECORD.fullmatch(folded(heading)))


def _without_zeros(name: str) -> str:
    """A spreadsheet turns 007 into 7."""
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", folded(name))


_SPELLINGS = (lambda name: unicodedata.normalize("NFC", name), folded, _without_zeros)


class RecordNames:
    def __init__(self, series: Sequence[str], files: Sequence[str]) -> None:
        """`files` has each series' file, or is empty."""
        self._suffixes = SUFFIXES | {os.path.splitext(file)[1].lower() for file in files}
        self._own = {name: {row} for row, name in enumerate(series)}
        self._rows: list[dict[str, set[int]]] = [{} for _ in _SPELLINGS]
        for row, name in enumerate(series):
            aliases = {name}
            if files:
                aliases |= {*self._endings(os.path.abspath(files[row])), name.partition(":")[2]}
                aliases |= {*name.split("/")[:-1], *re.findall(r"^sub-[^\W_]+(?=_)", name)}  # a subject's folder; BIDS
            for rows, spelling in zip(self._rows, _SPELLINGS, strict=True):
                for alias in aliases - {""}:
                    rows.setdefault(spelling(alias), set()).add(row)

    def named_by(self, cells: Sequence[str]) -> list[set[int]]:
        """The series that each cell of a column names.

        Folders may be those of another computer. But if some are the files' own, the others mean other records.
        """
        found = {cell: self._find(cell) for cell in set(cells)}
        folders_count = any("/" in ending for ending, _ in found.values())
        return [
            set() if folders_count and re.search(r"[^.][/\\]", cell) and "/" not in found[cell][0] else found[cell][1]
            for cell in cells
        ]

    def _find(self, cell: str) -> tuple[str, set[int]]:
        if cell in self._own:
            return cell, self._own[cell]
        for ending in self._endings(cell):
            for rows, spelling in zip(self._rows, _SPELLINGS, strict=True):
                if found := rows.get(spelling(ending)):
                    return ending, found
        return "", set()

    def _endings(self, path: str) -> Iterator[str]:
        """The path with ever fewer folders, each with and without the extension."""
        *folders, name = re.split(r"[/\\]+", path.rstrip("/\\"))
        unpacked = re.sub(_PACKED, "", name)
        stem, suffix = os.path.splitext(unpacked)
        leaves = dict.fromkeys([name, unpacked, stem if suffix.lower() in self._suffixes else unpacked])
        for first in range(len(folders) + 1):
            yield from ("/".join([*folders[first:], leaf]) for leaf in leaves)
