"""Random numbers that depend on the seed and on the series alone, never on how the work is divided."""

import numbers
import secrets
import zlib
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from fts_engine.engine import twins
from fts_engine.engine.arguments import check_choice
from fts_engine.engine.backends import library_of
from fts_engine.engine.provenance.calls import note_drawn_seed
from fts_engine.engine.types import Rng
from fts_engine.kernels.arrays import Array, Namespace, constant, indices
from fts_engine.kernels.philox import philox_rows


def check_seed(seed: Any) -> int:
    """The seed, or a fresh one for the caller to record."""
    if seed is None:
        return note_drawn_seed(secrets.randbits(53))  # survives JSON readers that hold numbers as doubles
    if not isinstance(seed, numbers.Integral) or isinstance(seed, bool) or int(seed) < 0:
        raise ValueError(f"seed={seed!r} must be a whole number, at least 0, or None")
    return int(seed)


def seed_sequence(seed: int, purpose: str, key: int | Sequence[int]) -> np.random.SeedSequence:
    """One series' entropy. `purpose` keeps a surrogate independent of a model series with the same seed."""
    return np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), *np.atleast_1d(key).tolist()))


def check_rng(rng: Rng, library: str) -> Rng:
    """The stream that is used: "numpy" or "counter"."""
    if check_choice("rng", rng, get_args(Rng)) == "auto":
        return "counter" if library == "cupy" else "numpy"
    return rng


def host_generator(seed: int, purpose: str, key: int | Sequence[int], rng: Rng = "numpy") -> np.random.Generator:
    """For what only NumPy can draw. The counter stream has NumPy's own Philox here, and a key (series, stream)."""
    if rng == "counter":
        counter = np.array([0, 0, *np.atleast_1d(key).tolist()], np.uint64)
        return np.random.Generator(np.random.Philox(seed_sequence(seed, purpose, ()), counter=counter))
    return np.random.Generator(np.random.PCG64(seed_sequence(seed, purpose, key)))


def draw(
    kind: str, count: int, seed: int, purpose: str, keys: Any, like: Array, xp: Namespace, rng: Rng = "numpy"
) -> Array:
    """A row of `count` numbers for each key, typed and placed like `like`. `kind` is "standard_normal" or "random".

    NumPy's stream is drawn on the host, row by row. The counter stream is drawn all at once, wherever `like` is, and
    its keys are pairs (series, stream).
    """
    if rng == "counter":
        return xp.astype(counted(kind, count, seed, purpose, keys, like, xp), like.dtype, copy=False)
    rows = np.empty((len(keys), count))
    for row, key in zip(rows, keys, strict=True):
        getattr(host_generator(seed, purpose, key), kind)(out=row)
    return constant(rows, like, xp)


def counted(kind: str, count: int, seed: int, purpose: str, keys: Any, like: Array, xp: Namespace) -> Array:
    """`draw` from the counter stream, in double precision."""
    key = tuple(seed_sequence(seed, purpose, ()).generate_state(2).tolist())
    _, rows = twins.choose(philox_rows, library_of(like))
    return rows(key, indices(keys, like, xp), count, xp, normal=kind == "standard_normal")
