"""The time axis of a batch, from the coordinates of a labelled array or from the stamps of separate series."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine.inputs.notes import Note, listed
from fts_engine.engine.inputs.time import coordinates
from fts_engine.engine.inputs.time.coordinates import ELAPSED, OWN, Coords
from fts_engine.engine.inputs.time.dimension import stamps_along
from fts_engine.engine.inputs.time.sampling import Sampling
from fts_engine.engine.inputs.time.stamps import Stamps
from fts_engine.engine.inputs.time.timeline import AS_GIVEN, Timeline, examine


@dataclass(frozen=True, eq=False)
class TimeAxis:
    stamps: Stamps | None = None  # in order, if all series share them; each one's own are the coordinate OWN
    sampling: Sampling | None = None
    order: slice | np.ndarray | None = None  # of the rows as they were given, if that was another
    name: Hashable = "time"  # of the coordinate that holds the stamps
    unpaired: str = ""  # why the series have stamps and yet cannot be paired by them


def labelled_axis(coords: Coords, dim: Hashable, attrs: Mapping[Hashable, Any]) -> tuple[TimeAxis, list[Note]]:
    if (found := stamps_along(coords, dim)) is None:
        sampling = coordinates.undated_sampling(coords, dim, attrs)
        if sampling is None and OWN in coords and ELAPSED not in coords and coords[OWN].chunks is None:
            sizes = {
                **{name: size for name, size in coords[OWN].sizes.items() if name != dim},
                dim: coords[OWN].sizes[dim],
            }
            each = coordinates.own_stamps(coords, sizes)
            sampling = common_sampling([examine(stamps[~stamps.blank]).sampling for stamps in each], [])
        return TimeAxis(sampling=sampling, unpaired=str(attrs.get("unpaired", ""))), []
    name, stamps = found
    timeline = examine(coordinates.with_companions(stamps, coords))
    if name == OWN and (stated := coordinates.undated_sampling(coords, dim, attrs)) and timeline.sampling:
        timeline = timeline._replace(sampling=stated if stated.is_like(timeline.sampling) else timeline.sampling)
    told = timeline.notes and coordinates.is_marked(coords[name])
    return axis_of(timeline, name), [] if told else list(timeline.notes)


def axis_of(timeline: Timeline, name: Hashable = "time") -> TimeAxis:
    return TimeAxis(timeline.stamps, timeline.sampling, None if timeline.order is AS_GIVEN else timeline.order, name)


def separate_axis(
    timelines: Sequence[Timeline], names: Sequence[Any], width: int
) -> tuple[TimeAxis, Coords, list[Note]]:
    """The axis and its coordinates for series that came one by one. Each keeps its rows, and with them its stamps."""
    first, each = timelines[0], [timeline.stamps for timeline in timelines if timeline.stamps is not None]
    if len(each) == len(timelines) and all(stamps.equals(each[0]) for stamps in each):
        notes = [note for timeline in timelines for note in timeline.notes]
        rows = np.arange(width)
        same_order = all(
            np.array_equal(rows[timeline.order], rows[first.order]) for timeline in timelines if timeline is not first
        )
        return (
            axis_of(first if same_order else first._replace(order=AS_GIVEN)),
            coordinates.shared_coords(each[0]),
            notes,
        )
    notes = [note.at(f"series {name}") for name, line in zip(names, timelines, strict=True) for note in line.notes]
    sampling = common_sampling([timeline.sampling for timeline in timelines], notes)
    if unpaired := why_unpaired([timeline.stamps for timeline in timelines]):
        return TimeAxis(sampling=sampling, unpaired=unpaired), {}, notes
    return TimeAxis(sampling=sampling), _OwnCoords(each, width) if each else {}, notes


def why_unpaired(each: Sequence[Stamps | None]) -> str:
    """Nothing, if all series have dates of one calendar, or none has stamps."""
    if all(stamps is None for stamps in each):
        return ""
    if not all(stamps is not None and stamps.is_dated for stamps in each):
        return "their time stamps differ, and not all of them have dates"
    calendars = sorted({stamps.calendar or "standard" for stamps in each if stamps is not None})
    return f"their calendars differ ({listed(calendars)})" if len(calendars) > 1 else ""


def common_sampling(samplings: Sequence[Sampling | None], notes: list[Note]) -> Sampling | None:
    known = sorted({sampling for sampling in samplings if sampling})
    if not all(sampling.is_like(known[0]) for sampling in known):
        text = f"the series are sampled at different intervals ({listed(known, 4)})"
        notes.append(Note("sampling", f"{text}, so one scale spans different times in them"))
        return None
    return samplings[0] if None not in samplings else None


class _OwnCoords(Mapping[Hashable, xr.Variable]):
    """They are as large as the padded series, so they are made only for the calls that need them."""

    def __init__(self, each: list[Stamps], width: int) -> None:
        self._each, self._width, self._names = each, width, coordinates.own_names(each)

    @cached_property
    def _coords(self) -> dict[Hashable, xr.Variable]:
        tables = {name: coordinates.own_values(name, self._each, self._width) for name in self._names}
        return {name: coordinates.own_coord(name, table, self._each[0].calendar) for name, table in tables.items()}

    def __getitem__(self, name: Hashable) -> xr.Variable:
        if name not in self._names:
            raise KeyError(name)
        return self._coords[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
