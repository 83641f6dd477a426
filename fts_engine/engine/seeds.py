"""Random numbers that depend on the seed and on the series alone, never on how the work is divided."""

import importlib
import numbers
import secrets
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import array_api_compat
import numpy as np

from fts_engine.kernels.arrays import Array, Namespace, constant


def check_seed(seed: Any) -> int:
    """The seed, or a fresh one for the caller to record."""
    if seed is None:
        return secrets.randbits(53)  # survives JSON readers that hold numbers as doubles
    if not isinstance(seed, numbers.Integral) or isinstance(seed, bool) or int(seed) < 0:
        raise ValueError(f"seed={seed!r} must be a whole number, at least 0, or None")
    return int(seed)


def seed_sequence(seed: int, purpose: str, key: int | Sequence[int]) -> np.random.SeedSequence:
    """One series' entropy. `purpose` keeps a surrogate independent of a model series with the same seed."""
    return np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), *np.atleast_1d(key).tolist()))


def host_generator(seed: int, purpose: str, key: int | Sequence[int]) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(seed_sequence(seed, purpose, key)))


def draw(kind: str, count: int, seed: int, purpose: str, keys: Iterable[Any], like: Array, xp: Namespace) -> Array:
    """A row of `count` numbers for each key, typed and placed like `like`. `kind` is "standard_normal" or "random".

    CuPy draws on its device, so its numbers differ from NumPy's. Every other library gets NumPy's.
    """
    keys = list(keys)
    if array_api_compat.is_cupy_array(like):
        default_rng = importlib.import_module("cupy").random.default_rng
        states = (int(seed_sequence(seed, purpose, key).generate_state(1, np.uint64)[0]) for key in keys)
        return xp.stack([getattr(default_rng(state), kind)(count, dtype=like.dtype) for state in states])
    rows = np.empty((len(keys), count))
    for row, key in zip(rows, keys, strict=True):
        getattr(host_generator(seed, purpose, key), kind)(out=row)
    return constant(rows, like, xp)
