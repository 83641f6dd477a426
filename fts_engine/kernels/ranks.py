"""Reordering the rows of an array. One row of values may serve many rows of positions."""

import array_api_compat
import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, arange


def gather(values: Array, positions: Array, xp: Namespace) -> Array:
    """result[i, k] = values[i, positions[i, k]]. A flat `take` is several times faster than `take_along_axis`."""
    flat = positions if values.shape[0] == 1 else _flat(positions, values.shape[-1], xp)
    return xp.reshape(xp.take(xp.reshape(values, (-1,)), xp.reshape(flat, (-1,))), positions.shape)


def scatter(values: Array, permutations: Array, xp: Namespace) -> Array:
    """result[i, permutations[i, k]] = values[i, k]."""
    if isinstance(values, np.ndarray) or array_api_compat.is_cupy_array(values):
        result = xp.empty(permutations.shape, dtype=values.dtype)
        result.reshape(-1)[_flat(permutations, permutations.shape[-1], xp)] = values
        return result
    return gather(values, xp.argsort(permutations, axis=-1, stable=False), xp)  # the standard has no scatter


def ascending_order(values: Array, xp: Namespace) -> Array:
    """`argsort` for values that carry rounding noise anyway, at half its cost.

    Each value is rounded to a whole number whose low bits then take its position, so a plain sort gives the order.
    Values closer than length · 2⁻⁶¹ of the row's largest may count as equal, and then keep their order.
    """
    length = values.shape[-1]
    position_bits = (1 << (length - 1).bit_length()) - 1
    largest = xp.maximum(xp.max(values, axis=-1, keepdims=True), -xp.min(values, axis=-1, keepdims=True))
    keys = xp.astype(values * (2.0**62 / xp.where(largest > 0, largest, 1.0)), xp.int64)
    keys &= ~position_bits
    keys |= arange(length, values, xp)
    keys = xp.sort(keys, axis=-1, stable=False)
    keys &= position_bits
    return keys


def _flat(positions: Array, length: int, xp: Namespace) -> Array:
    return positions + length * arange(positions.shape[0], positions, xp)[:, None]
