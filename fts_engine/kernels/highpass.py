"""High-pass DFA: the mean square, in each segment, of the profile after a zero-phase filter with cutoff 1/s."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, constant
from fts_engine.kernels.filtering import MirroredSpectrum, complex_constant
from fts_engine.kernels.fluctuation import zero_if_flat
from fts_engine.kernels.records import Records, centred
from fts_engine.kernels.segments import Overlap, Segments

# The bilinear transform sends the Nyquist frequency to infinity; the fourth power of this stand-in fits in float32.
_FAR = 1e9


class Prototype(NamedTuple):
    """An analog high-pass filter with its cutoff at 1, and as many zeros as poles, both in the order of their imaginary parts."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    gain: float


def highpass_variances(
    records: Records,
    scales: Sequence[int],
    xp: Namespace,
    *,
    prototypes: Sequence[Prototype],
    average: bool,
    both_ends: bool,
    overlap: Overlap,
) -> Iterator[Array]:
    """A `VarianceKernel` for records without missing values."""
    values = records.values
    spectrum = MirroredSpectrum(centred(records, xp).values, values.shape[-1], xp)
    half_omega = np.pi * np.arange(1, spectrum.size // 2 + 1) / spectrum.size
    summing = np.append(0, 1 / -np.expm1(-2j * half_omega))
    spectrum.modes = spectrum.modes * complex_constant(summing, values, xp)
    warped = constant(np.append(0, np.tan(half_omega)), values, xp)

    segments = Segments(records, xp, both_ends=both_ends, overlap=overlap)
    bends = _bends(records, xp)
    response = _mean_of_both_ways if average else _forward_and_backward
    for scale in scales:
        frequency = xp.clip(warped * (1 / math.tan(math.pi / scale)), max=_FAR)
        variances = []
        for prototype in prototypes:
            residual = spectrum.filtered(response(prototype, frequency, xp))
            variances.append(segments.map(partial(_mean_square, xp=xp), scale, residual, *bends))
        yield xp.stack(variances, axis=1)


def _forward_and_backward(prototype: Prototype, frequency: Array, xp: Namespace) -> Array:
    """|H|², in real arithmetic. Roots come in conjugate pairs, whose product needs only the squared frequency."""
    square = frequency * frequency
    response = prototype.gain**2
    for zero, pole in zip(prototype.zeros, prototype.poles, strict=True):
        if pole.imag > 0:
            response = response * (
                (square - abs(zero) ** 2) ** 2 / ((square + (pole**2).real) ** 2 + (pole**2).imag ** 2)
            )
        elif pole.imag == 0:
            response = response * square / (square + pole.real**2)
    return response


def _mean_of_both_ways(prototype: Prototype, frequency: Array, xp: Namespace) -> Array:
    """The real part of H."""
    point = frequency * complex_constant(np.array(1j), frequency, xp)
    response = prototype.gain
    for zero, pole in zip(prototype.zeros, prototype.poles, strict=True):
        response = response * (point - zero) / (point - pole)
    return xp.real(response)


def _bends(records: Records, xp: Namespace) -> list[Array]:
    """Squared second differences with rounding error set to 0, as a list that is empty if nothing is straight."""
    values = records.values
    if values.shape[-1] < 4:
        return []
    bend = xp.diff(values, n=2, axis=-1) ** 2
    bend = zero_if_flat(bend, xp.abs(values[:, :-2]) + xp.abs(values[:, 2:]), 0.0, 1, records.resolution, xp)
    if not bool(xp.any((bend[:, 1:] == 0) & (bend[:, :-1] == 0))):
        return []
    return [xp.concat([bend[:, :1], bend, bend[:, -1:]], axis=-1)]


def _mean_square(residual: Array, bends: Array = None, *, xp: Namespace) -> Array:
    variance = xp.vecdot(residual, residual) / residual.shape[-1]
    if bends is None:
        return variance
    # Where the data is straight, the filter holds only the fading echo of the neighbours, which would rule q < 0.
    return xp.where(xp.vecdot(bends[..., 1:-1], bends[..., 1:-1]) == 0, 0.0, variance)
