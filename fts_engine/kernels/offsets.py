"""Takes a large offset off single-precision series, so that their noise is not mistaken for rounding.

A segment is flat if it varies no more than the rounding of its values. Where a whole series varies little more than
that, the rule would call its noise flat. Without the offset the rule judges it by its own size instead.
"""

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, count_true

# Above this many roundings, in the RMS of the second differences, flat segments change h(2) by less than 0.001.
_ROUGH = 50.0
_HEAD, _FAR = 32, 32


def without_offset(values: Array, resolution: float, xp: Namespace) -> Array:
    """Rows (series, time) less their largest value, for those on an offset that drowns their noise. That is exact.

    A row that is a straight line to its rounding stays. float64 costs nothing; otherwise it waits for the device.
    """
    width = values.shape[-1]
    if resolution <= np.finfo(np.float64).eps or width < 3:
        return values
    if values.ndim > 2:  # surfaces
        return xp.reshape(without_offset(xp.reshape(values, (values.shape[0], -1)), resolution, xp), values.shape)
    # The first values nearly always show that a row is rough enough. No other value is then twice the first.
    head = _bends(values[:, : min(width, _HEAD)], 1, xp) / (4 * resolution * values[:, :1])
    if bool(xp.all(xp.vecdot(head, head) > _ROUGH**2 * width)):
        return values

    missing = xp.isnan(values)
    highest = xp.max(xp.where(missing, -xp.inf, values), axis=-1, keepdims=True)
    lowest = xp.min(xp.where(missing, xp.inf, values), axis=-1, keepdims=True)
    level = xp.minimum(xp.abs(highest), xp.abs(lowest))
    near, far = (_bends(values, lag, xp) / (2 * resolution * level) for lag in (1, min(_FAR, (width - 1) // 2)))
    count = xp.astype(count_true(~missing, xp), values.dtype)
    drowned = xp.vecdot(near, near) < _ROUGH**2 * count
    straight = xp.all(xp.abs(near) <= 1, axis=-1) & xp.all(xp.abs(far) <= 1, axis=-1)
    shifted = (drowned & ~straight)[:, None] & (highest - lowest < level)
    return values - xp.where(shifted, highest, 0.0) if bool(xp.any(shifted)) else values


def _bends(values: Array, lag: int, xp: Namespace) -> Array:
    """Second differences, and 0 where a value is missing."""
    steps = values[:, lag:] - values[:, :-lag]
    bends = steps[:, lag:] - steps[:, :-lag]
    return xp.where(xp.isnan(bends), 0.0, bends)
