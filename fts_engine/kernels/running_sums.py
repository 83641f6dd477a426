"""The profile and its running sum, held so exactly that any window's sum is a difference of two entries.

A plain running sum of the profile grows to N times the profile, and its differences lose that many digits. Here each
sum has a coarse part, on a grid on which no addition rounds, and a fine part that stays about as small as the grid.
"""

from dataclasses import dataclass, replace

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, constant, device_of, to_host
from fts_engine.kernels.records import Records, centred, mean

# Room for the differences that are taken of the coarse sums, and for the fine sums' rounding errors to add up.
HEADROOM = 8.0


@dataclass(frozen=True)
class RunningSums:
    """Take differences within the coarse and the fine part of a sum, and only then add the two."""

    profile: tuple[Array, Array]  # (series, time + 1): entry t sums the centred values before t
    area: tuple[Array, Array]  # (series, time + 2): entry t sums the profile's entries before t
    squares: Array  # (series, time + 1): the plain running sum of the squared data
    own_level: Array  # (series, 1): the size of data whose rounding would match the error of these sums


def running_sums(records: Records, xp: Namespace) -> RunningSums:
    """The sums of a block, in double precision wherever the device has it. Waits for the device once."""
    if "float64" in xp.__array_namespace_info__().dtypes(device=device_of(records.values)):
        records = replace(records, values=xp.astype(records.values, xp.float64, copy=False))
    values = centred(records, xp).values
    width, epsilon = values.shape[-1], float(xp.finfo(values.dtype).eps)

    def running(terms: Array) -> Array:
        return xp.cumulative_sum(terms, axis=-1, include_initial=True)

    def largest(terms: Array) -> Array:
        return xp.max(xp.abs(terms), axis=-1, keepdims=True)

    rough = running(values)
    bound = to_host(largest(rough)) * (HEADROOM * (width + 2))
    grid = constant(np.ldexp(epsilon, np.frexp(bound)[1]), values, xp)
    coarse = xp.round(rough / grid) * grid
    fine = running(values - (coarse[:, 1:] - coarse[:, :-1]))
    fine_area = running(fine)
    handled = xp.abs(mean(records, xp)) + HEADROOM * (largest(fine_area) + width**0.5 * largest(fine))
    return RunningSums(
        profile=(coarse, fine),
        area=(running(coarse), fine_area),
        squares=running(records.values * records.values),
        own_level=handled * (epsilon / records.resolution),
    )


def moving_total(terms: Array, width: int, xp: Namespace) -> Array:
    """The sum of every `width` consecutive terms, at a cost that does not grow with `width`.

    Each is the end of one block plus the start of the next, so no term outside a window touches its sum.
    """
    rows, length = terms.shape
    padding = xp.zeros((rows, width - length % width), dtype=terms.dtype, device=device_of(terms))
    blocks = xp.reshape(xp.concat([terms, padding], axis=-1), (rows, -1, width))
    ends = xp.flip(xp.cumulative_sum(xp.flip(blocks[:, :-1, :], axis=-1), axis=-1), axis=-1)
    beginnings = xp.cumulative_sum(blocks[:, 1:, :-1], axis=-1, include_initial=True)
    return xp.reshape(ends + beginnings, (rows, -1))[:, : length - width + 1]
