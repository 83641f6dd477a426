"""Compiled steps of the surrogates: the shuffle, and twins of the two halves of an IAAFT pass."""

from functools import partial

import numpy as np

from fts_engine.kernels.arrays import Namespace
from fts_engine.kernels.fused.compiler import compiled
from fts_engine.kernels.surrogates import iaaft


@compiled
def fisher_yates(uniform: np.ndarray, permutation: np.ndarray) -> None:
    """Fill `permutation` at random, from one number in [0, 1) for each place."""
    for last in range(uniform.size):
        other = np.uint64(min(int(uniform[last] * (last + 1)), last))
        permutation[last] = permutation[other]
        permutation[other] = last


def impose_amplitudes(spectrum: np.ndarray, target: np.ndarray, xp: Namespace) -> tuple[np.ndarray, np.ndarray]:
    """As in `iaaft`, but in place."""
    misfits = np.empty(spectrum.shape)
    _rescale(spectrum.view(np.float64), target, iaaft.TINY, misfits)
    return spectrum, misfits.sum(axis=-1)


def rank_order(ascending: np.ndarray, guide: np.ndarray, xp: Namespace) -> tuple[np.ndarray, np.ndarray]:
    """As in `iaaft`, but overwrites `guide`. The sort stays NumPy's, which uses vector instructions."""
    position_bits = (1 << (guide.shape[-1] - 1).bit_length()) - 1
    keys = np.empty(guide.shape, np.int64)
    _pack(guide, np.maximum(guide.max(axis=-1), -guide.min(axis=-1)), position_bits, keys)
    keys.sort(axis=-1)
    _unpack(keys, ascending, position_bits, guide)
    return guide, keys


match_spectrum = partial(iaaft.match_spectrum, steps=(impose_amplitudes, rank_order))


@compiled
def _rescale(pairs: np.ndarray, targets: np.ndarray, tiny: float, misfits: np.ndarray) -> None:
    for row in range(len(pairs)):
        parts, target, misfit = pairs[row], targets[row % len(targets)], misfits[row]
        for k in range(target.size):
            real, imaginary = parts[2 * k], parts[2 * k + 1]
            amplitude = np.sqrt(real * real + imaginary * imaginary)
            ratio = target[k] / (amplitude + tiny)
            parts[2 * k], parts[2 * k + 1] = real * ratio, imaginary * ratio
            misfit[k] = (amplitude - target[k]) ** 2


@compiled
def _pack(values: np.ndarray, largest: np.ndarray, position_bits: int, keys: np.ndarray) -> None:
    for row in range(len(values)):
        scale = 2.0**62 / (largest[row] if largest[row] > 0 else 1.0)
        for position in range(values.shape[1]):
            keys[row, position] = (np.int64(values[row, position] * scale) & ~position_bits) | position


@compiled
def _unpack(keys: np.ndarray, ascending: np.ndarray, position_bits: int, result: np.ndarray) -> None:
    for row in range(len(keys)):
        order, values, target = keys[row], ascending[row % len(ascending)], result[row]
        for rank in range(order.size):
            order[rank] &= position_bits
            target[np.uint64(order[rank])] = values[rank]
