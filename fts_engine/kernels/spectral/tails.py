"""How far from Gaussian a series is, for the estimators whose errors assume that it is."""

from fts_engine.kernels.arrays import Array, Namespace


def excess_kurtosis_of_steps(values: Array, xp: Namespace) -> Array:
    """0 for any Gaussian series, a walk too. Heavy tails, skewed transforms and changing volatility raise it."""
    steps = values[:, 1:] - values[:, :-1]
    squares = (steps - xp.mean(steps, axis=-1, keepdims=True)) ** 2
    return xp.mean((squares / xp.mean(squares, axis=-1, keepdims=True)) ** 2, axis=-1) - 3
