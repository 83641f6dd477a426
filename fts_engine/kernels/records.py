"""A block of series made safe to compute on: missing values marked, bad series named and blanked."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, count_true, device_of, full, indices, to_host


class Status(IntEnum):
    """Why a series has no result."""

    OK = 0
    EMPTY = 1
    INFINITE = 2
    TOO_SHORT = 3
    CONSTANT = 4


@dataclass(frozen=True)
class Records:
    """Rows of finite values. Missing values, and all values of a bad series, are zero."""

    values: Array  # (series, time)
    present: Array | None  # (series, time); None when no value is missing, which allows faster code
    count: Array  # (series,) values present
    status: Array  # (series,) codes of Status
    resolution: float  # relative rounding error of the data as given

    def with_values(self, values: Array, xp: Namespace) -> "Records":
        """The same records with other values, zeroed where missing."""
        return replace(self, values=values if self.present is None else xp.where(self.present, values, 0.0))

    def with_nan(self, xp: Namespace) -> Array:
        """The values with NaN where they are missing."""
        return self.values if self.present is None else xp.where(self.present, self.values, xp.nan)


def screen(values: Array, xp: Namespace, *, min_length: int = 2, resolution: float | None = None) -> Records:
    """Find what is missing and which series are bad. Waits for the device once or twice."""
    rows, width = values.shape
    resolution = max(resolution or 0.0, float(xp.finfo(values.dtype).eps))
    highest, lowest = xp.max(values, axis=-1), xp.min(values, axis=-1)
    if bool(xp.any(xp.isnan(highest))):
        present = ~xp.isnan(values)
        count = count_true(present, xp)
        highest = xp.max(xp.where(present, values, -xp.inf), axis=-1)
        lowest = xp.min(xp.where(present, values, xp.inf), axis=-1)
        values = xp.where(present, values, 0.0)
    else:
        present, count = None, indices(np.full(rows, width), values, xp)

    status = status_of(lowest, highest, count, min_length, xp)
    if bool(xp.any(status != 0)):
        values = xp.where(status[:, None] == 0, values, 0.0)
    return Records(values, present, count, status, resolution)


def status_of(lowest: Array, highest: Array, count: Array, min_length: int, xp: Namespace) -> Array:
    status = xp.zeros_like(count)
    for fault, code in [
        (highest == lowest, Status.CONSTANT),
        (count < min_length, Status.TOO_SHORT),
        (xp.isinf(highest) | xp.isinf(lowest), Status.INFINITE),
        (count == 0, Status.EMPTY),
    ]:
        status = xp.where(fault, int(code), status)
    return status


def first_gap(values: Array, xp: Namespace) -> tuple[int, int] | None:
    """Row and position of the first NaN that is not padding."""
    missing = xp.isnan(values)
    if not bool(xp.any(missing)):
        return None
    seen = xp.cumulative_sum(xp.astype(~missing, xp.int64), axis=-1)
    rows, positions = xp.nonzero(missing & (seen > 0) & (seen < seen[:, -1:]))
    return (int(rows[0]), int(positions[0])) if rows.shape[0] else None


def spans(present: Array, xp: Namespace) -> np.ndarray:
    """Where each row's values begin and end, as (..., 2) on the host. An empty row begins and ends at 0."""
    marks = xp.astype(present, xp.int8)
    ends = [xp.argmax(marks, axis=-1), marks.shape[-1] - xp.argmax(xp.flip(marks, axis=-1), axis=-1)]
    return to_host(xp.where(xp.any(present, axis=-1)[..., None], xp.stack(ends, axis=-1), 0))


def close_gaps(values: Array, xp: Namespace) -> Array:
    """Move each row's values to its start, in order, and its NaN to the end."""
    missing = xp.isnan(values)
    if not bool(xp.any(missing)):
        return values
    return xp.take_along_axis(values, xp.argsort(xp.astype(missing, xp.int8), axis=-1, stable=True), axis=-1)


def mean(records: Records, xp: Namespace) -> Array:
    """Each series' mean, as a column."""
    count = xp.astype(xp.clip(records.count, min=1), records.values.dtype)
    return xp.sum(records.values, axis=-1, keepdims=True) / count[:, None]


def centred(records: Records, xp: Namespace) -> Records:
    """Each series less its mean. The second pass removes the rounding error of the first under a large offset."""
    for _ in range(2):
        records = records.with_values(records.values - mean(records, xp), xp)
    return records


def profile(records: Records, xp: Namespace) -> Array:
    """The running sum of the centred values. It stands still across a gap."""
    return xp.cumulative_sum(centred(records, xp).values, axis=-1)


def normalised(records: Records, xp: Namespace) -> tuple[Records, Array]:
    """The series scaled to a largest magnitude near 1, so that no square overflows, and the unit (series,) of each.

    The unit is a power of two, so the scaling changes no digit.
    """
    largest = to_host(xp.maximum(xp.max(records.values, axis=-1), -xp.min(records.values, axis=-1)))
    limits = np.finfo(largest.dtype)
    exponent = np.clip(np.frexp(largest)[1], limits.minexp + 2, limits.maxexp - 3)
    unit = xp.asarray(np.ldexp(np.ones_like(largest), exponent), device=device_of(records.values))
    return replace(records, values=records.values * (1.0 / unit)[:, None]), unit


def integrated(records: Records, times: int, xp: Namespace) -> Records:
    """Sum the centred series `times` times; a negative number takes differences, none of them across a gap."""
    for _ in range(times):
        records = records.with_values(profile(records, xp), xp)
    if times >= 0:
        return records
    if records.values.shape[-1] <= -times:
        differences = full((records.values.shape[0], 1), xp.nan, records.values, xp)
    else:
        differences = xp.diff(records.with_nan(xp), n=-times, axis=-1)
    result = screen(differences, xp, resolution=records.resolution)
    status = xp.where(result.status == int(Status.EMPTY), int(Status.TOO_SHORT), result.status)
    return replace(result, status=xp.where(records.status == 0, status, records.status))


def usable_lengths(records: Records) -> np.ndarray:
    """Each series' number of values. A bad series, which is all zeros, gets that of the longest good one."""
    good, count = to_host(records.status) == Status.OK, to_host(records.count)
    return np.where(good, count, count[good].max() if good.any() else records.values.shape[-1])


def by_length(records: Records, function: Callable[[Array], Arrays], xp: Namespace) -> Arrays:
    """Apply `function` to plain rectangular arrays, one for each length among records whose gaps are closed.

    This is for methods such as the FFT, which padding would change. Bad series go along as rows of zeros.
    """
    if records.present is None:
        return function(records.values)
    lengths = usable_lengths(records)
    groups = {int(length): np.flatnonzero(lengths == length) for length in np.unique(lengths)}
    results = [
        function(xp.take(records.values[:, :length], indices(rows, records.values, xp), axis=0))
        for length, rows in groups.items()
    ]
    back = indices(np.argsort(np.concatenate(list(groups.values()))), records.values, xp)
    return {name: xp.take(xp.concat([part[name] for part in results], axis=0), back, axis=0) for name in results[0]}
