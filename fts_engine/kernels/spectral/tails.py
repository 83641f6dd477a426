"""How far from Gaussian a series is, for the estimators whose errors assume that it is."""

from fts_engine.kernels.arrays import Array, Namespace


def excess_kurtosis_of_steps(values: Array, xp: Namespace, present: Array | None = None) -> Array:
    """0 for any Gaussian series, a walk too. Heavy tails, skewed transforms and changing volatility raise it."""
    steps = values[:, 1:] - values[:, :-1]
    taken = None if present is None else xp.astype(present[:, 1:] & present[:, :-1], values.dtype)

    def mean(terms: Array) -> Array:
        if taken is None:
            return xp.mean(terms, axis=-1, keepdims=True)
        return (xp.vecdot(terms, taken) / xp.sum(taken, axis=-1))[:, None]

    squares = (steps - mean(steps)) ** 2
    return mean((squares / mean(squares)) ** 2)[:, 0] - 3
