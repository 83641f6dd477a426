"""A cache for the spectra that all series of an ensemble share."""

import functools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

# Bounded by bytes, not entries: a table is as long as two series. The newest stays whatever its size.
_KEPT_BYTES = 2**26
_tables: dict[Any, np.ndarray] = {}
_lock = threading.RLock()


def cached_table(function: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    """Remember the function's results, which callers must not modify."""

    @functools.wraps(function)
    def cached(*arguments: Any) -> np.ndarray:
        key = (function, arguments)
        with _lock:  # held while computing, so that threads do not each build the same table
            if key not in _tables:
                _tables[key] = function(*arguments)
                while len(_tables) > 1 and sum(table.nbytes for table in _tables.values()) > _KEPT_BYTES:
                    del _tables[next(iter(_tables))]
            return _tables[key]

    return cached
