"""High-pass DFA: the mean square, in each segment, of the profile after a zero-phase filter with cutoff 1/s."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from fts_engine.kernels.arrays import Array, Namespace, constant
from fts_engine.kernels.filtering import MirroredSpectrum, bends, complex_constant
from fts_engine.kernels.records import Records, centred
from fts_engine.kernels.segments import Overlap, Segments

# The bilinear transform sends the Nyquist frequency to infinity; the fourth power of this stand-in fits in float32.
_FAR = 1e9
# A record is mirrored until the filter's response to the far ends has decayed to this.
_DECAYED = 1e-11
# The lengths, in units of the record's, of the FFTs that serve many scales each.
_SIZES = (9 / 8, 3 / 2, 2, 3, 4)


class Prototype(NamedTuple):
    """An analog high-pass filter with its cutoff at 1. Zeros and poles are in the order of their imaginary parts."""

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
    steps = centred(records, xp).values
    segments = Segments(records, xp, both_ends=both_ends, overlap=overlap)
    bent = bends(records.values, records.resolution, xp)
    beside = [] if bent is None else [bent]
    response = _mean_of_both_ways if average else _forward_and_backward
    for size, group in groupby(scales, lambda scale: _fft_size(steps.shape[-1], scale, prototypes)):
        # The profile is summed in the spectrum, where its slow wandering costs the small scales no digits.
        spectrum = MirroredSpectrum(steps, size, xp)
        half_omega = np.pi * np.arange(1, size // 2 + 1) / size
        warped = np.tan(half_omega)
        spectrum.modes = spectrum.modes * complex_constant(np.append(0, 0.5 - 0.5j / warped), steps, xp)
        warped = constant(np.append(0, warped), steps, xp)
        for scale in group:
            frequency = xp.clip(warped * (1 / math.tan(math.pi / scale)), max=_FAR)
            residuals = (spectrum.filtered(response(prototype, frequency, xp)) for prototype in prototypes)
            variances = [segments.map(partial(_mean_square, xp=xp), scale, each, *beside) for each in residuals]
            yield xp.stack(variances, axis=1)


def _fft_size(length: int, scale: int, prototypes: Sequence[Prototype]) -> int:
    """Twice the length is always exact. A size that is faster serves if the filters forget soon enough."""
    if not all(0 in prototype.zeros for prototype in prototypes):  # such a filter passes a trace of the whole profile
        return 2 * length
    poles = math.tan(math.pi / scale) * np.concatenate([prototype.poles for prototype in prototypes])
    forgetting = float(np.min(-4 * poles.real / np.abs(1 - poles) ** 2))  # 1 − |z|² of the slowest digital pole
    needed = length - 4 * math.log(_DECAYED) / forgetting
    if needed > 1.5 * length and next_fast_len(2 * length, real=True) == 2 * length:
        return 2 * length
    return next((next_fast_len(int(k * length), real=True) for k in _SIZES if k * length >= needed), 2 * length)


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


def _mean_square(residual: Array, bent: Array = None, *, xp: Namespace) -> Array:
    variance = xp.vecdot(residual, residual) / residual.shape[-1]
    return variance if bent is None else xp.where(xp.sum(bent[..., 1:-1], axis=-1) == 0, 0.0, variance)
