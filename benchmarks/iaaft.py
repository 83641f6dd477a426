"""IAAFT surrogates beside mf-toolkit's, each iterated until its spectral error stops falling."""

import time
import warnings
from typing import NamedTuple

import numpy as np

import fts_engine as fts
from tests.naive.surrogates import spectral_error


class Comparison(NamedTuple):
    our_seconds: float
    peer_seconds: float
    our_error: float  # mean relative RMS error of the Fourier amplitudes, measured alike for both
    peer_error: float


def compare(count=200, length=16384, backend=None, clock=time.process_time):
    """Surrogates of one fGn series. The default clock sums over threads, so the ratio is that on equal cores."""
    from mftoolkit.mfsources import iaaft_surrogate

    x = fts.generate.fgn(length, hurst=0.7, seed=1).values[0]
    fts.surrogates.iaaft(x, seed=0, backend=backend)  # imports and compiling are not its time
    start = clock()
    ours = fts.surrogates.iaaft(x, count, seed=1, tol=0, backend=backend).values[0]
    between = clock()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # its first pass divides inf by inf
        peers = iaaft_surrogate(x, count, n_jobs=1)
    end = clock()
    errors = (float(spectral_error(np.asarray(made), x).mean()) for made in (ours, peers))
    return Comparison(between - start, end - between, *errors)


if __name__ == "__main__":
    found = compare()
    print("| 200 surrogates of 16,384 | CPU seconds | spectral error |\n| --- | --- | --- |")
    print(f"| fts_engine | {found.our_seconds:.1f} | {found.our_error:.3e} |")
    print(f"| mf-toolkit | {found.peer_seconds:.1f} | {found.peer_error:.3e} |")
    print(f"\nfts_engine is {found.peer_seconds / found.our_seconds:.1f} times as fast.")
