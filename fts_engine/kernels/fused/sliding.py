"""DFA variances of heavily overlapping segments, at a cost for each that does not grow with the scale.

All segments that hold one pivot sample are a stretch to its left and a stretch to its right. The moments of every
such stretch come from one walk outwards in each direction, so nothing is ever subtracted, and no sum reaches further
than one scale.
"""

import numpy as np

from fts_engine.kernels.fused.columns import item, repeated, with_item
from fts_engine.kernels.fused.compiler import compiled, inlined
from fts_engine.kernels.fused.lanes import WIDTH, load
from fts_engine.kernels.fused.merged import finish, shifted


@compiled
def sliding_variances(
    flat: np.ndarray,
    starts: np.ndarray,
    first: int,
    stop: int,
    to_basis: np.ndarray,
    scale: int,
    limits: np.ndarray,
    trusted: float,
    slots: np.ndarray,
    degrees: tuple[int, ...],
    out: np.ndarray,
) -> bool:
    """Fill out[:, first:stop] for ascending `starts`. Returns whether any variance is UNSURE."""
    unsure = False
    size = len(degrees)
    left = np.empty((scale, size + 1))  # moments about the pivot, then the sum of squares, by reach
    gathered = np.empty((size + 3, WIDTH))
    pivot, reach, level, y, squares, moments = -1, 0, 0.0, 0.0, 0.0, repeated(0.0, degrees)
    for at in range(first, stop, WIDTH):
        for each in range(WIDTH):
            start = starts[at + each]
            if start > pivot:
                pivot, reach, y, squares, moments = start + scale - 1, 0, 0.0, 0.0, repeated(0.0, degrees)
                level = _walk_left(flat, pivot, degrees, left)
            while pivot + reach < start + scale - 1:
                reach += 1
                y += flat[pivot + reach] - level
                moments, squares = _with_point(moments, y, reach), squares + y * y
            for k in range(size):
                gathered[k, each] = item(moments, k) + left[pivot - start, k]
            gathered[size, each] = squares + left[pivot - start, size]
            gathered[size + 1, each], gathered[size + 2, each] = pivot - start - 0.5 * (scale - 1), level

        about_pivot = repeated(load(gathered, 0), degrees)
        for k in range(1, size):
            about_pivot = with_item(about_pivot, k, load(gathered, k * WIDTH))
        about_centre = shifted(about_pivot, load(gathered, (size + 1) * WIDTH))
        all_squares, levels = load(gathered, size * WIDTH), load(gathered, (size + 2) * WIDTH)
        unsure |= finish(out, at, slots, about_centre, all_squares, levels, to_basis, limits, scale, trusted)
    return unsure


@inlined
def _with_point(moments: tuple[float, ...], y: float, distance: int) -> tuple[float, ...]:
    for k in range(len(moments)):
        moments = with_item(moments, k, item(moments, k) + y)
        y *= distance
    return moments


@inlined
def _walk_left(values: np.ndarray, pivot: int, degrees: tuple[int, ...], left: np.ndarray) -> float:
    """Fill `left`, with the profile 0 at the pivot. Returns the level taken off the data: that stretch's mean."""
    scale, level = len(left), 0.0
    if len(degrees) > 1:
        for reach in range(1, scale - 1):
            level += values[pivot - reach] - values[pivot]
        level = values[pivot] + level / (scale - 1)
    y, squares, moments = 0.0, 0.0, repeated(0.0, degrees)
    for reach in range(scale):
        moments, squares = _with_point(moments, y, -reach), squares + y * y
        for k in range(len(degrees)):
            left[reach, k] = item(moments, k)
        left[reach, len(degrees)] = squares
        y -= values[pivot - reach] - level
    return level
