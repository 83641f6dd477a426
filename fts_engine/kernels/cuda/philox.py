"""Launches philox.cu."""

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace
from fts_engine.kernels.cuda.launch import MOST_THREADS, launch


def philox_rows(key: tuple[int, int], rows: Array, count: int, xp: Namespace, *, normal: bool) -> Array:
    """The twin of the portable `philox_rows`."""
    numbers = xp.empty((len(rows), count), dtype=xp.float64)
    if blocks := -(-len(rows) * ((count + 1) // 2) // MOST_THREADS):
        keys = (xp.ascontiguousarray(rows), np.int64(len(rows)))
        launch(
            "philox_rows", blocks, MOST_THREADS, *map(np.uint32, key), *keys, np.int64(count), np.int32(normal), numbers
        )
    return numbers
