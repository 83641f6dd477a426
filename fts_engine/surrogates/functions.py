"""The public surrogate functions."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from fts_engine.engine.inputs.batch import as_batch
from fts_engine.engine.runners.cube import uses_fused
from fts_engine.engine.surrogates.mapping import map_surrogates
from fts_engine.engine.surrogates.schemes import AAFT, PHASE, SHUFFLE, block_scheme, iaaft_scheme
from fts_engine.kernels.surrogates.iaaft import MAX_ITER, TOLERANCE


def shuffle(
    x: Any,
    count: int = 1,
    seed: int | None = None,
    chunks: Any = None,
    gaps: str = "split",
    dim: Hashable | None = None,
    backend: str | None = None,
) -> xr.DataArray:
    """The values in random order: the same distribution, and no correlations. Gaps stay where they are.

    Returns a DataArray (series, surrogate, time). `fts.surrogates` describes the arguments.
    """
    return map_surrogates(as_batch(x, dim), SHUFFLE, count, seed, chunks, gaps, backend)


def block_shuffle(
    x: Any,
    block_size: int,
    count: int = 1,
    seed: int | None = None,
    chunks: Any = None,
    gaps: str = "split",
    dim: Hashable | None = None,
    backend: str | None = None,
) -> xr.DataArray:
    """Blocks of `block_size` values in random order: correlations survive within a block, and not beyond.

    A shorter last block moves like the others, so the values are kept exactly.

    Returns a DataArray (series, surrogate, time). `fts.surrogates` describes the other arguments.
    """
    return map_surrogates(as_batch(x, dim), block_scheme(block_size), count, seed, chunks, gaps, backend)


def phase(
    x: Any,
    count: int = 1,
    seed: int | None = None,
    chunks: Any = None,
    gaps: str = "split",
    dim: Hashable | None = None,
    backend: str | None = None,
) -> xr.DataArray:
    """Random Fourier phases: the same mean and amplitude spectrum, with values that tend to a Gaussian.

    Returns a DataArray (series, surrogate, time). `fts.surrogates` describes the arguments.
    """
    return map_surrogates(as_batch(x, dim), PHASE, count, seed, chunks, gaps, backend)


def aaft(
    x: Any,
    count: int = 1,
    seed: int | None = None,
    chunks: Any = None,
    gaps: str = "split",
    dim: Hashable | None = None,
    backend: str | None = None,
) -> xr.DataArray:
    """Amplitude-adjusted Fourier transform: the same values, and roughly the same spectrum. Ties are ranked at random.

    Returns a DataArray (series, surrogate, time). `fts.surrogates` describes the arguments.
    """
    return map_surrogates(as_batch(x, dim), AAFT, count, seed, chunks, gaps, backend)


def iaaft(
    x: Any,
    count: int = 1,
    seed: int | None = None,
    chunks: Any = None,
    gaps: str = "split",
    dim: Hashable | None = None,
    backend: str | None = None,
    max_iter: int = MAX_ITER,
    tol: float = TOLERANCE,
    engine: str = "auto",
) -> xr.DataArray:
    """Iterated AAFT: the same values, and as nearly the same amplitude spectrum as reordering them reaches.

    Each surrogate stops by itself, once a pass lowers its error by no more than the fraction `tol`, or after
    `max_iter` passes. The coordinates ``iterations``, ``converged`` and ``spectral_error`` (series, surrogate) say how
    it ended. `engine` is "portable", "fused" (compiled steps, for NumPy) or "auto".

    Returns a DataArray (series, surrogate, time). `fts.surrogates` describes the other arguments.
    """
    batch = as_batch(x, dim)
    scheme = iaaft_scheme(max_iter, tol, fused=uses_fused(engine, batch, backend, "iaaft", has_twin=True))
    return map_surrogates(batch, scheme, count, seed, chunks, gaps, backend)
