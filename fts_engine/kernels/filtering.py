"""What the methods share that filter a whole record by FFT."""

from collections.abc import Iterator, Sequence

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, arange, device_of, full, indices
from fts_engine.kernels.fluctuation import VarianceKernel, zero_if_flat
from fts_engine.kernels.records import Records, by_length


class MirroredSpectrum:
    """The FFT of series that are continued by their mirror images, so that a filter meets no jump at their ends."""

    def __init__(self, values: Array, size: int, xp: Namespace) -> None:
        """Both ends grow alike, to `size` values in all. At twice the length the continuation is exactly periodic."""
        self._xp = xp
        length = values.shape[-1]
        self.size = size
        before = (size - length) // 2
        self._record = slice(before, before + length)
        place = (arange(size, values, xp) - before) % (2 * length)
        self.modes = xp.fft.rfft(xp.take(values, xp.minimum(place, 2 * length - 1 - place), axis=-1), axis=-1)

    def filtered(self, response: Array) -> Array:
        """The series after a filter. `response` starts at frequency 0, and is zero beyond its end."""
        return self._xp.fft.irfft(self.modes[:, : response.shape[0]] * response, n=self.size, axis=-1)[:, self._record]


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
