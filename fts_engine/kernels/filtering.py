"""What the methods share that filter records by FFT."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from fts_engine.kernels.arrays import Array, Arrays, Namespace, arange, device_of, full, indices
from fts_engine.kernels.fluctuation import VarianceKernel, zero_if_flat
from fts_engine.kernels.records import Records, by_length

_SHORTEST_PIECE = 2048
# The least overlap of the pieces, as a share of their length. To stay in the cache, three times that is worth it.
_OVERLAP = 1 / 8
# An FFT beyond this size leaves the cache. If its band is narrow, it is done as this many interleaved short ones.
_CACHED, _PHASES = 2**16, 16


class Pieces(NamedTuple):
    """A record is filtered `step` values at a time, each in the middle of an FFT of `size`."""

    step: int
    size: int

    def is_narrow(self, modes: int) -> bool:
        """Whether a response of so few modes is applied faster than a full one."""
        return self.size > _CACHED and self.size % _PHASES == 0 and 2 * _PHASES * modes <= self.size


def pieces_for(length: int, reach: float) -> Pieces:
    """The pieces for a filter that reaches this far to either side. Few kinds occur, so that scales can share them.

    Short FFTs stay in the cache and run side by side, so a short filter's cost per value does not grow with `length`.
    """
    step = length
    while step / 4 >= max(_SHORTEST_PIECE, 2 * reach / (3 * _OVERLAP if step > _CACHED else _OVERLAP)):
        step = math.ceil(step / 4)
    overlap = math.ceil(_OVERLAP * step)
    while overlap < 2 * reach:
        overlap *= 3
    return Pieces(step, _PHASES * next_fast_len(math.ceil((step + overlap) / _PHASES), real=True))


class Spectrum:
    """The FFTs of the overlapping pieces of a block's series."""

    def __init__(self, values: Array, pieces: Pieces, xp: Namespace, *, mirrored: bool = True) -> None:
        """Beyond its ends a series is zero, or its mirror image, so that a filter meets no jump."""
        self._xp, self.pieces = xp, pieces
        rows, self._length = values.shape
        self._before = (pieces.size - pieces.step) // 2
        starts = pieces.step * arange(math.ceil(self._length / pieces.step), values, xp)
        place = xp.reshape(starts[:, None] + (arange(pieces.size, values, xp) - self._before), (-1,))
        if mirrored:
            place = xp.where(place < 0, -1 - place, place)
            place = place % (2 * self._length) if pieces.size > 2 * self._length else place
            cut = xp.take(values, xp.minimum(place, 2 * self._length - 1 - place), axis=-1)
        else:
            inside = (place >= 0) & (place < self._length)
            cut = xp.where(inside, xp.take(values, xp.where(inside, place, 0), axis=-1), 0.0)
        self.modes = xp.fft.rfft(xp.reshape(cut, (rows, -1, pieces.size)), axis=-1)

    def filtered(self, response: Array) -> Array:
        """The series after a filter. `response` starts at frequency 0, and is zero beyond its end."""
        xp, (step, size) = self._xp, self.pieces
        count = response.shape[0]
        modes = self.modes[..., :count] * response
        if self.pieces.is_narrow(count):  # every _PHASES-th value still holds the whole band
            delays = np.full((_PHASES, count), 1 / _PHASES, complex)
            by_one = np.exp(np.arange(count) * (2j * np.pi / size))
            for phase in range(1, _PHASES):
                delays[phase] = delays[phase - 1] * by_one
            phases = _inverse(modes[..., None, :] * complex_constant(delays, xp.real(modes), xp), size // _PHASES, xp)
            parts = xp.reshape(xp.matrix_transpose(phases), (*modes.shape[:-1], size))
        else:
            parts = _inverse(modes, size, xp)
        return xp.reshape(parts[..., self._before : self._before + step], (parts.shape[0], -1))[:, : self._length]


def zero_padded(values: Array, length: int, xp: Namespace) -> Array:
    """For an FFT: NumPy transforms rows side by side only if it need not pad them itself."""
    missing = length - values.shape[-1]
    return xp.concat([values, full((*values.shape[:-1], missing), 0.0, values, xp)], axis=-1) if missing else values


def _inverse(modes: Array, size: int, xp: Namespace) -> Array:
    return xp.fft.irfft(zero_padded(modes, size // 2 + 1, xp), n=size, axis=-1)


def complex_constant(values: np.ndarray, like: Array, xp: Namespace) -> Array:
    """Host values as a complex array with the precision and on the device of the real array `like`."""
    dtype = xp.complex64 if like.dtype == xp.float32 else xp.complex128
    return xp.asarray(np.asarray(values, dtype=np.complex128), dtype=dtype, device=device_of(like))


def bends(values: Array, resolution: float, xp: Namespace) -> Array | None:
    """1 where a series bends by more than rounding error and 0 where it is straight, or None if it never is.

    In a straight stretch a filter holds only the fading echo of the neighbours, which would rule the moments q < 0.
    """
    if values.shape[-1] < 4:
        return None
    level = xp.abs(values[:, :-2]) + xp.abs(values[:, 2:])
    straight = zero_if_flat(xp.diff(values, n=2, axis=-1) ** 2, level, 0.0, 1, resolution, xp) == 0
    if not bool(xp.any(straight)):
        return None
    return xp.astype(~xp.concat([straight[:, :1], straight, straight[:, -1:]], axis=-1), values.dtype)


def unpadded(records: Records, scales: Sequence[int], xp: Namespace, *, kernel: VarianceKernel) -> Iterator[Array]:
    """A `VarianceKernel` from one that needs records without missing values: it runs once for each length."""
    runs: list[Iterator[Array]] = []
    started = 0

    def start(values: Array) -> Arrays:
        nonlocal started
        rows, length = values.shape
        count = indices(np.full(rows, length), values, xp)
        runs.append(iter(kernel(Records(values, None, count, xp.zeros_like(count), records.resolution), scales, xp)))
        started += rows
        return {"place": indices(np.arange(started - rows, started), values, xp)}

    place = by_length(records, start, xp)["place"]
    for parts in zip(*runs, strict=True):
        yield parts[0] if len(parts) == 1 else xp.take(xp.concat(padded_alike(parts, xp), axis=0), place, axis=0)


def padded_alike(parts: Sequence[Array], xp: Namespace) -> list[Array]:
    """The arrays, each continued with NaN along its last axis to the length of the longest."""
    most = max(part.shape[-1] for part in parts)
    return [
        xp.concat([part, full((*part.shape[:-1], most - part.shape[-1]), xp.nan, part, xp)], axis=-1) for part in parts
    ]
