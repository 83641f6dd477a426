"""NumPy's stream of random numbers: each row has a generator of its own, seeded by its key."""

import numpy as np


def numpy_rows(parent: np.random.SeedSequence, keys: np.ndarray, count: int, *, normal: bool) -> np.ndarray:
    """`count` numbers for each row of `keys`, which extends the parent's: standard normal, or else uniform."""
    rows = np.empty((len(keys), count))
    for row, key in zip(rows, keys.tolist(), strict=True):
        own = np.random.SeedSequence(parent.entropy, spawn_key=(*parent.spawn_key, *key))
        generator = np.random.Generator(np.random.PCG64(own))
        (generator.standard_normal if normal else generator.random)(out=row)
    return rows
