"""Copies of a series that have its memory and owe nothing to any other: its cosines with random signs."""

from fts_engine.kernels.arrays import Array, Namespace


def flip_cosines(values: Array, signs: Array, xp: Namespace) -> Array:
    """A row for each of `signs` (row, length + 1), from the one row of `values`.

    Beside its mirror image a record has no jump, so unlike random phases this holds for walks and trends too.
    """
    length = values.shape[-1]
    spectrum = xp.fft.rfft(xp.concat([values, xp.flip(values, axis=-1)], axis=-1) - xp.mean(values), axis=-1)
    return xp.fft.irfft(spectrum * xp.astype(signs, spectrum.dtype), n=2 * length, axis=-1)[:, :length]
