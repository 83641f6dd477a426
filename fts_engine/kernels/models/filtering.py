"""Fourier filtering: white noise shaped to a power-law spectrum."""

import numpy as np

from fts_engine.kernels.arrays import Array
from fts_engine.kernels.models.circulant import amplitudes, coloured
from fts_engine.kernels.models.noise import Noise
from fts_engine.kernels.models.tables import cached_table

# The Bessel spectrum falls as exp(−ω), so further aliases are below rounding.
_ALIASES = range(-6, 6)


def fourier_filter(
    noise: Noise, n: int, alpha: float, crossover: float | None, alpha_large: float | None, variant: str
) -> Array:
    xp = noise.xp
    table = _filter_amplitudes(n, alpha, crossover, alpha_large, variant)
    x = coloured(noise.normal(table.size), table, n, xp)
    return x / xp.sqrt(xp.mean(x * x, axis=-1, keepdims=True))


@cached_table
def _filter_amplitudes(
    n: int, alpha: float, crossover: float | None, alpha_large: float | None, variant: str
) -> np.ndarray:
    frequency = np.arange(1, n // 2 + 1) / n
    if variant == "makse":
        power = _bessel_power(2 * np.pi * frequency, gamma=2 - 2 * alpha)
    else:
        log_frequency = np.log(frequency * (crossover or 1))
        exponent = alpha if alpha_large is None else np.where(log_frequency > 0, alpha, alpha_large)
        log_power = (1 - 2 * exponent) * log_frequency
        power = np.exp(log_power - log_power.max())  # no α overflows
    return amplitudes(np.concatenate([[0.0], power]), n)


def _bessel_power(omega: np.ndarray, gamma: float) -> np.ndarray:
    """The spectrum, up to a factor, of the correlation (1 + s²)^(−γ/2) at whole lags s."""
    from scipy.special import kv

    order = (gamma - 1) / 2
    aliased = (np.abs(omega + 2 * np.pi * alias) for alias in _ALIASES)
    return sum((each**order * kv(order, each) for each in aliased), np.zeros_like(omega))
