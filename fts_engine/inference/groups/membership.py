"""Which record is in which group, and which records are of one subject."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from fts_engine.engine.inputs.batch import SeriesNames
from fts_engine.engine.inputs.notes import listed

NO_LABEL = -1


@dataclass(frozen=True)
class Membership:
    """Records are numbered in the order of `dims`."""

    by: str
    paired: str | None
    dims: list[Hashable]
    names: np.ndarray  # of the groups, sorted
    group: np.ndarray  # of each record, as a place in `names`
    rows: list[np.ndarray]  # each group's records; if paired, those of the same subjects in the same order
    reasons: np.ndarray  # why a record is in none of the `rows`
    name_of: SeriesNames

    def samples(self, values: np.ndarray) -> list[np.ndarray]:
        """Each group's part of (record, column). A subject that lacks a value in one group lacks it in all."""
        samples = [values[rows] for rows in self.rows]
        if self.paired is None:
            return samples
        is_whole = ~np.any(np.isnan(samples), axis=0)
        return [np.where(is_whole, sample, np.nan) for sample in samples]


def record_dims(values: xr.DataArray, by: str, paired: str | None = None) -> list[Hashable]:
    """The dimensions that tell records apart: those of the labels, and "series"."""
    wanted: set[Hashable] = {"series"}
    for argument, name in {"by": by, **({} if paired is None else {"paired": paired})}.items():
        if not isinstance(name, str) or name not in (*values.coords, *values.dims):
            known = listed(
                [repr(each) for each, coord in values.coords.items() if coord.ndim and each not in coord.dims]
            )
            raise ValueError(
                f"{argument}={name!r:.60} must name a label of the series, and there are {known or 'none'}. "
                "Labels come from labels= (--labels) in reading, or from assign_coords"
            )
        wanted |= set(values[name].dims)
    if not values[by].ndim:
        raise ValueError(f"a comparison needs two groups, and {by!r} is {values[by].item()!r} for all records")
    return [dim for dim in values.dims if dim in wanted]


def labels_of(values: xr.DataArray, name: Hashable, dims: list[Hashable]) -> tuple[np.ndarray, np.ndarray]:
    """Each record's place among the sorted labels, and those. An empty or missing label is none."""
    labels = pd.Series(values[name].variable.set_dims({dim: values.sizes[dim] for dim in dims}).values.ravel())
    codes, names = pd.factorize(labels.mask(labels.astype(object).eq("").fillna(True)), sort=True)
    return codes, np.array(names.tolist()) if names.dtype.kind in "OUT" else names.to_numpy()


def membership_of(values: xr.DataArray, by: str, paired: str | None = None) -> Membership:
    dims = record_dims(values, by, paired)
    if paired == by:
        raise ValueError(f"by and paired are both {by!r}; paired names the subject, who has a record in each group")
    name_of = SeriesNames({dim: values[dim].values for dim in dims}, tuple(values.sizes[dim] for dim in dims))
    group, names = labels_of(values, by, dims)
    reasons = np.full(group.size, "", dtype=object)
    rows = [np.flatnonzero(group == place) for place in range(names.size)]
    if paired is not None:
        subject, subjects = labels_of(values, paired, dims)
        table = np.full((names.size, subjects.size), NO_LABEL)
        for row in np.flatnonzero((group != NO_LABEL) & (subject != NO_LABEL)):
            if (other := table[group[row], subject[row]]) != NO_LABEL:
                raise ValueError(
                    f"{paired} {subjects[subject[row]]} has more than one record with {by} {names[group[row]]} "
                    f"({name_of(other)}; {name_of(int(row))}); a paired comparison needs one, so select or average them"
                )
            table[group[row], subject[row]] = row
        rows = list(table[:, (table != NO_LABEL).all(axis=0)])
        reasons[:] = f"its {paired} has no record in some other group"
        reasons[np.ravel(rows).astype(np.int64)] = ""
        reasons[subject == NO_LABEL] = f"no {paired}"
    reasons[group == NO_LABEL] = f"no {by}"
    return Membership(by, paired, dims, names, group, rows, reasons, name_of)


def check_sizes(members: Membership, counts: list[int], what: str = "records") -> None:
    """Refuse groups that cannot be compared. `counts` are those of their `what`."""
    by, names = members.by, members.names.tolist()
    if len(names) < 2:
        found = f"{by!r} is {names[0]!r} for all records that have one" if names else f"no record has a {by!r}"
        raise ValueError(f"a comparison needs two groups, and {found}")
    if min(counts) >= 2:
        return
    if members.paired is not None:
        raise ValueError(
            f"too few pairs: {min(counts)} of {members.paired!r} have {what} in each of "
            f"{listed(list(map(repr, names)))}, and a paired comparison needs at least 2"
        )
    few = [f"{name!r} has {count}" for name, count in zip(names, counts, strict=True) if count < 2]
    raise ValueError(
        f"too few records: each group needs at least 2 {what}, and of the {len(names)} groups by {by!r}, "
        f"{listed(few, 5)}. Correct those labels, or leave these records out"
    )
