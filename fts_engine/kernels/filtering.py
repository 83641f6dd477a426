"""What the methods share that filter records by FFT."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import cycle
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from fts_engine.kernels.arrays import Array, Arrays, Namespace, constant, device_of, full, indices
from fts_engine.kernels.fluctuation.function import VarianceKernel, zero_if_flat
from fts_engine.kernels.records import Records, by_length

_SHORTEST_PIECE = 2048
# The least overlap of the pieces, as a share of their length. To stay in the cache, three times that is worth it.
_OVERLAP = 1 / 8
# An FFT beyond this size leaves the cache.
_CACHED = 2**16
# A coarse grid has every n-th value, for an n in this range. It is twice as fine as its band needs.
_LEAST_STRIDE, _MOST_STRIDE = 8, 64
# Interpolation from this many of its points, with a window of this shape, is exact to rounding error.
_TAPS = 16
_WINDOW_SHAPE = 0.75 * math.pi * _TAPS


class Pieces(NamedTuple):
    """A record is filtered `step` values at a time, each in the middle of an FFT of `size`."""

    step: int
    size: int

    def stride(self, modes: int) -> int:
        """The spacing of the coarsest grid that holds a band of so many modes."""
        return math.gcd(self.size, _MOST_STRIDE, 2 ** max(0, (self.size // (4 * modes)).bit_length() - 1))

    def is_narrow(self, modes: int) -> bool:
        """Whether a response of so few modes is applied faster than a full one."""
        return self.stride(modes) >= _LEAST_STRIDE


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
    return Pieces(step, _MOST_STRIDE * next_fast_len(math.ceil((step + overlap) / _MOST_STRIDE), real=True))


class Spectrum:
    """The FFTs of the overlapping pieces of a block's series."""

    def __init__(self, values: Array, pieces: Pieces, xp: Namespace, *, mirrored: bool = True) -> None:
        """Beyond its ends a series is zero, or its mirror image, so that a filter meets no jump."""
        self._xp, self.pieces = xp, pieces
        rows, self._length = values.shape
        self._before = (pieces.size - pieces.step) // 2
        (step, size), count = pieces, math.ceil(self._length / pieces.step)
        after = (size if count == 1 else (count + 1) * step) - self._before - self._length
        head = xp.flip(_sequel(xp.flip(values, axis=-1), self._before, mirrored, xp), axis=-1)
        cut = xp.concat([head, values, _sequel(values, after, mirrored, xp)], axis=-1)
        if count > 1:  # each piece runs on into the next one
            cut = xp.reshape(cut, (rows, count + 1, step))
            cut = xp.concat([cut[:, :-1, :], cut[:, 1:, : size - step]], axis=-1)
        self.modes = xp.fft.rfft(xp.reshape(cut, (rows, count, size)), axis=-1)

    def filtered(self, response: Array) -> Array:
        """The series after a filter. `response` starts at frequency 0, and is zero beyond its end."""
        xp, (step, size) = self._xp, self.pieces
        count = response.shape[0]
        if self.pieces.is_narrow(count):
            parts = self._interpolated(response)
        else:
            parts = _inverse(self.modes[..., :count] * response, size, xp)[..., self._before : self._before + step]
        return xp.reshape(parts, (parts.shape[0], -1))[:, : self._length]

    def _interpolated(self, response: Array) -> Array:
        """A narrow band needs an FFT only on a coarse grid. A matrix product fills in the rest, to rounding error."""
        xp, (step, size), count = self._xp, self.pieces, response.shape[0]
        stride = self.pieces.stride(count)
        points, like = size // stride, xp.real(self.modes[..., :1])
        # The window's own response is divided out beforehand.
        root = np.sqrt(_WINDOW_SHAPE**2 - (np.pi * _TAPS / points * np.arange(count)) ** 2)
        response = response * constant(root / (np.sinh(root) * _TAPS * stride), like, xp)
        coarse = _inverse(self.modes[..., :count] * response, points, xp)
        first, skipped = divmod(self._before, stride)
        cells = math.ceil((skipped + step) / stride)
        around = (first + 1 - _TAPS // 2 + np.arange(cells + _TAPS - 1)) % points
        coarse = xp.take(coarse, indices(around, like, xp), axis=-1)
        neighbours = xp.stack([coarse[..., tap : tap + cells] for tap in range(_TAPS)], axis=-2)
        fine = xp.matrix_transpose(neighbours) @ constant(_window(stride), like, xp)
        return xp.reshape(fine, (*coarse.shape[:-1], -1))[..., skipped : skipped + step]


def _sequel(values: Array, number: int, mirrored: bool, xp: Namespace) -> Array:
    """So many values beyond the end: zeros, or the series backward and forward in turn."""
    rows, length = values.shape
    if not (mirrored and number):
        return full((rows, number), 0.0, values, xp)
    turns = zip(cycle([xp.flip(values, axis=-1), values]), range(number, 0, -length))
    return xp.concat([turn[:, : min(wanted, length)] for turn, wanted in turns], axis=-1)


@cache
def _window(stride: int) -> np.ndarray:
    """The Kaiser-Bessel weight of each neighbour on the coarse grid, for each of the places in a cell."""
    distance = np.arange(stride) / stride + (_TAPS // 2 - 1 - np.arange(_TAPS))[:, None]
    return np.i0(_WINDOW_SHAPE * np.sqrt(1 - (2 * distance / _TAPS) ** 2))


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
