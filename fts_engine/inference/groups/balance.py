"""What else, besides their dynamics, may set two groups apart or make a difference look surer than it is."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from fts_engine.engine.cautions import codes
from fts_engine.inference.groups.membership import NO_LABEL, Membership, labels_of

_SUBJECT = re.compile(r"(?i)(subj(ect)?|patient|participant|person|animal)([ _.-]?(id|no|nr|number|code))?")


def imbalances(
    values: xr.DataArray, members: Membership, facts: Mapping[str, np.ndarray], pair: tuple[int, int]
) -> Iterator[tuple[str, str]]:
    """The code of each caution that applies to this pair of groups, with its evidence."""
    rows = [members.rows[group] for group in pair]
    first, second = (repr(members.names[group].item()) for group in pair)
    length, missing = facts.get("length"), facts.get("n_missing")
    count = facts.get("n_values", length if length is None or missing is None else length - missing)
    if count is not None:
        a, b = (np.exp(np.mean(np.log(np.maximum(count[each], 1)))) for each in rows)
        if max(a, b) > codes.UNEQUAL_LENGTHS * min(a, b):
            yield "unequal-lengths", f"typically {a:,.0f} values in {first} and {b:,.0f} in {second}"
        if length is not None:
            a, b = (np.mean(1 - count[each] / np.maximum(length[each], 1)) for each in rows)
            if abs(a - b) > codes.UNEQUAL_GAPS:
                yield "unequal-gaps", f"{a:.1%} in {first} and {b:.1%} in {second}"
    if members.paired is None:
        yield from _repeats(values, members, np.concatenate(rows))


def _repeats(values: xr.DataArray, members: Membership, rows: np.ndarray) -> Iterator[tuple[str, str]]:
    for name, coord in values.coords.items():
        if (
            (name == "file" or _SUBJECT.fullmatch(str(name)))
            and name != members.by
            and set(coord.dims) <= {*members.dims}
        ):
            sources = labels_of(values, name, members.dims)[0][rows]
            sources = sources[sources != NO_LABEL]
            distinct = np.unique(sources).size
            # One table, or one for each group, holds many subjects; many files hold one each.
            if (2 if name == "file" else 0) < distinct < sources.size:
                yield "repeated", f"{sources.size:,} records have {distinct:,} values of {name!r}"
                return
