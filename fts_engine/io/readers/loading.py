"""Reads one file, of any format, into checked series."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fts_engine.io.readers.checks import check_removal, check_values, extent, without_invalid
from fts_engine.io.readers.formats import read_table
from fts_engine.io.readers.options import Options
from fts_engine.io.readers.problems import Note, ReadError, naming
from fts_engine.io.readers.sources import Source
from fts_engine.io.readers.tables.extraction import extract
from fts_engine.io.readers.tables.table import Record, Sampling
from fts_engine.io.readers.transforms import transform_record


class Facts(NamedTuple):
    """All about a series but its values."""

    name: str
    size: int
    length: int
    n_missing: int
    is_single: bool  # float32
    sampling: Sampling | None
    unit: str


@dataclass
class Content:
    """What a file holds, or the error that it gave."""

    source: Source
    error: ReadError | None = None
    facts: list[Facts] = field(default_factory=list)
    rows: list[np.ndarray] = field(default_factory=list)  # a survey leaves these out, and keeps their digest
    digest: str = ""
    dates: np.ndarray | None = None  # if all its series have the same; a survey keeps them for a few files only
    dates_digest: str | None = None
    notes: list[Note] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def load_source(source: Source, options: Options) -> Content:
    try:
        with naming(source.label):
            return _load(source, options)
    except ReadError as error:
        return Content(source, error)


def survey_source(source: Source, options: Options, keep_dates: bool) -> Content:
    content = load_source(source, options)
    return replace(content, rows=[], digest=digest_of(content.rows), dates=content.dates if keep_dates else None)


def digest_of(rows: list[np.ndarray]) -> str:
    digest = hashlib.sha256(repr([(row.size, row.dtype.str) for row in rows]).encode())
    for row in rows:
        digest.update(np.ascontiguousarray(row).view(np.uint8).data)
    return digest.hexdigest()


def _load(source: Source, options: Options) -> Content:
    table = read_table(source, options)
    extracted = extract(table, options)
    content = Content(source, left_out=extracted.left_out)
    content.notes = [note.at(source.label) for note in table.notes]
    records: list[Record] = []
    for record in extracted.records:
        values = without_invalid(record.values, options)
        notes = check_removal(record.values, values, options) + check_values(values, bool(options.transforms))
        record = transform_record(replace(record, values=values), options, notes)
        place = f"{source.label}, {record.name}" if len(extracted.records) > 1 else source.label
        content.notes += [note.at(place) for note in notes]
        values = record.values
        unit = record.unit if set(options.transforms) <= {"increments"} else ""
        content.facts.append(
            Facts(record.name, values.size, *extent(values), values.itemsize == 4, record.sampling, unit)
        )
        content.rows.append(values)
        records.append(record)
    if not any(facts.size for facts in content.facts):
        raise ReadError("it holds no values")
    dates = records[0].dates
    if dates is not None and all(other.dates is dates or np.array_equal(other.dates, dates) for other in records):  # type: ignore[arg-type]
        content.dates, content.dates_digest = dates, digest_of([dates.astype("datetime64[us]")])
    return content
