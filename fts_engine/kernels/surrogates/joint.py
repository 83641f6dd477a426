"""IAAFT for several channels at once, which keeps their cross-spectra as well as each one's spectrum."""

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, to_host
from fts_engine.kernels.ranks import scatter
from fts_engine.kernels.surrogates.iaaft import TINY, magnitude, rank_order, standardised


def match_cross_spectra(start: Array, template: Array, xp: Namespace, *, max_iter: int, tol: float) -> Arrays:
    """`match_spectrum` of channels (channel, time), which stop together.

    Each pass takes the template's spectrum, with every channel's phase at a frequency turned by one angle: that which
    comes nearest to the present spectrum.
    """
    target = xp.fft.rfft(standardised(template, xp), axis=-1)
    series = standardised(start, xp)
    ascending, spectrum = xp.sort(series, axis=-1), xp.fft.rfft(series, axis=-1)
    wanted, error, iteration, improving = _turned(target, spectrum, xp), np.inf, 0, True
    while improving and iteration < max_iter:
        series, order = rank_order(ascending, xp.fft.irfft(wanted, n=start.shape[-1], axis=-1), xp)
        spectrum = xp.fft.rfft(series, axis=-1)
        wanted, before = _turned(target, spectrum, xp), error
        error = float(xp.linalg.vector_norm(magnitude(spectrum - wanted, xp)))
        iteration, improving = iteration + 1, error < (1.0 - tol) * before

    amplitudes = magnitude(target, xp)
    misfit, size = (xp.linalg.vector_norm(each, axis=-1) for each in (magnitude(spectrum, xp) - amplitudes, amplitudes))
    values = scatter(xp.sort(start, axis=-1), order, xp)
    return {
        "values": values,
        "iterations": iteration,
        "converged": not improving,
        "spectral_error": to_host(misfit / size),
    }


def _turned(target: Array, spectrum: Array, xp: Namespace) -> Array:
    overlap = xp.sum(spectrum * xp.conj(target), axis=0)
    return target * (overlap / (magnitude(overlap, xp) + TINY))
