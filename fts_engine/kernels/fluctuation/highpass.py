"""High-pass DFA: the mean square, in each segment, of the profile after a zero-phase filter with cutoff 1/s."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from fts_engine.kernels.arrays import Array, Namespace, constant
from fts_engine.kernels.filtering import Pieces, Spectrum, bends, complex_constant, pieces_for
from fts_engine.kernels.records import Records, centred
from fts_engine.kernels.segments import Cuts, Segments

# The bilinear transform sends the Nyquist frequency to infinity; the fourth power of this stand-in fits in float32.
_FAR = 1e9
# A record is mirrored until the filter's response to the far ends has decayed to this.
_DECAYED = 1e-11
# About how much longer an FFT takes if its size has a large prime factor.
_AWKWARD_FFT = 4


class Prototype(NamedTuple):
    """An analog high-pass filter with its cutoff at 1. Zeros and poles are in the order of their imaginary parts."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    gain: float
    maximally_flat: bool  # as Butterworth's: |H|² is 1 / (1 + frequency^(−2 × order))


def highpass_variances(
    records: Records,
    scales: Sequence[int],
    xp: Namespace,
    *,
    prototypes: Sequence[Prototype],
    average: bool,
    cuts: Cuts,
) -> Iterator[Array]:
    """A `VarianceKernel` for records without missing values."""
    steps = centred(records, xp).values
    segments = Segments(records, xp, cuts)
    bent = bends(records.values, records.resolution, xp)
    beside = [] if bent is None else [bent]
    for pieces, group in groupby(scales, lambda scale: _pieces(steps.shape[-1], scale, prototypes, average)):
        profile = _Profile(steps, pieces, xp)
        for scale in group:
            residuals = (profile.high_passed(prototype, scale, average) for prototype in prototypes)
            variances = [segments.map(partial(_mean_square, xp=xp), scale, each, *beside) for each in residuals]
            yield xp.stack(variances, axis=1)


class _Profile:
    """The profile, summed in the spectrum, where its slow wandering costs the small scales no digits."""

    def __init__(self, steps: Array, pieces: Pieces, xp: Namespace) -> None:
        self._xp, self._steps, self._spectrum = xp, steps, Spectrum(steps, pieces, xp)
        warped = np.tan(np.arange(1, pieces.size // 2 + 1) * (np.pi / pieces.size))
        self._spectrum.modes *= complex_constant(np.append(0, 0.5 - 0.5j * (1 / warped)), steps, xp)
        self._warped = constant(np.append(0, warped), steps, xp)

    @cached_property
    def _unfiltered(self) -> Array:
        length = self._steps.shape[-1]
        if self._spectrum.pieces == Pieces(length, 2 * length):  # over a whole period the profile's mean is zero
            return self._xp.cumulative_sum(self._steps, axis=-1)
        return self._spectrum.filtered(self._xp.ones_like(self._warped))

    def high_passed(self, prototype: Prototype, scale: int, average: bool) -> Array:
        xp, pieces, cutoff = self._xp, self._spectrum.pieces, math.tan(math.pi / scale)
        if pieces.is_narrow(changed := _changed_modes(prototype, scale, average, pieces.size)):
            low_pass = 1 / (1 + (self._warped[:changed] * (1 / cutoff)) ** (2 * len(prototype.poles)))
            return self._unfiltered - self._spectrum.filtered(low_pass)
        response = _mean_of_both_ways if average else _forward_and_backward
        return self._spectrum.filtered(response(prototype, xp.clip(self._warped * (1 / cutoff), max=_FAR), xp))


def _changed_modes(prototype: Prototype, scale: int, average: bool, size: int) -> int:
    """How many modes of an FFT the filter changes. Only Butterworth's, run twice, leaves the high ones alone."""
    if average or not prototype.maximally_flat:
        return size
    return math.ceil(_DECAYED ** (-0.5 / len(prototype.poles)) * size / scale)


def _pieces(length: int, scale: int, prototypes: Sequence[Prototype], average: bool) -> Pieces:
    """One period of the mirrored record is always exact. Faster FFTs serve if the filters forget soon enough."""
    period = Pieces(length, 2 * length)
    if not all(0 in prototype.zeros for prototype in prototypes):  # such a filter passes a trace of the whole profile
        return period
    poles = math.tan(math.pi / scale) * np.concatenate([prototype.poles for prototype in prototypes])
    forgetting = float(np.min(-4 * poles.real / np.abs(1 - poles) ** 2))  # 1 − |z|² of the slowest digital pole
    pieces = pieces_for(length, -2 * math.log(_DECAYED) / forgetting)
    slowness = 1 if next_fast_len(period.size, real=True) == period.size else _AWKWARD_FFT
    if slowness == 1 and period.is_narrow(
        max(_changed_modes(each, scale, average, period.size) for each in prototypes)
    ):
        return period  # one long FFT then serves all the large scales
    return pieces if pieces.size < slowness * period.size else period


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
