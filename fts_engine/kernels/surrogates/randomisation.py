"""Surrogates from given random numbers. `values` has one row, or one for each row of those numbers."""

import math

from fts_engine.kernels.arrays import Array, Namespace, arange
from fts_engine.kernels.ranks import ascending_order, gather, scatter
from fts_engine.kernels.records import centred, mean, normalised, screen
from fts_engine.kernels.surrogates.iaaft import magnitude


def reorder_blocks(values: Array, order: Array, block_size: int, xp: Namespace) -> Array:
    """The blocks of each row in the given order. The last block may be short, and moves like the others."""
    rows, blocks = order.shape
    length = values.shape[-1]
    lacking = blocks * block_size - length
    as_if_whole = xp.reshape(order[:, :, None] * block_size + arange(block_size, order, xp), (rows, -1))
    end_of_short = (xp.argmax(order, axis=-1, keepdims=True) + 1) * block_size - lacking
    before = arange(length, order, xp) < end_of_short
    return gather(values, xp.where(before, as_if_whole[:, :length], as_if_whole[:, lacking:]), xp)


def randomise_phases(values: Array, uniform: Array, xp: Namespace, *, relative: bool = False) -> Array:
    """Series with the mean and the Fourier amplitudes of `values`, and phases of 2π · uniform (rows, length//2 + 1).

    If `relative`, these are added to the phases of `values`.
    """
    length = values.shape[-1]
    records, unit = normalised(screen(values, xp), xp)
    spectrum = xp.fft.rfft(centred(records, xp).values, axis=-1)
    # The coefficient at the Nyquist frequency is real, so only its sign can be drawn.
    nyquist = 2 * arange(uniform.shape[-1], values, xp) == length
    angle = 2 * math.pi * xp.where(nyquist, xp.floor(2 * uniform) / 2, uniform)
    angle = angle + xp.atan2(xp.imag(spectrum), xp.real(spectrum)) if relative else angle
    amplitudes = magnitude(spectrum, xp)
    real, imaginary = (xp.astype(amplitudes * part, spectrum.dtype) for part in (xp.cos(angle), xp.sin(angle)))
    return (xp.fft.irfft(real + 1j * imaginary, n=length, axis=-1) + mean(records, xp)) * unit[:, None]


def adjust_amplitudes(
    values: Array, permutations: Array, normal: Array, uniform: Array, xp: Namespace, *, relative: bool = False
) -> Array:
    """AAFT: give Gaussian numbers the data's ranks, randomise their phases, and give the data the ranks of that."""
    # Ties ranked by position would put a rising trend into the Gaussian copy, so `permutations` breaks them.
    order = gather(permutations, xp.argsort(gather(values, permutations, xp), axis=-1, stable=True), xp)
    gaussian = scatter(xp.sort(normal, axis=-1, stable=False), order, xp)
    guide = randomise_phases(gaussian, uniform, xp, relative=relative)
    return scatter(gather(values, order, xp), ascending_order(guide, xp), xp)
