"""Scratch arrays that a thread reuses, since fresh memory costs more to touch than the twins take to fill it."""

import threading

import numpy as np

_MOST_KEPT = 2**21  # values in one array
_LINE = 8  # values in a cache line. Arrays start on one, so that no record lies across two


class Workspace(threading.local):
    def __init__(self) -> None:
        self._arrays: dict[str, np.ndarray] = {}

    def floats(self, name: str, size: int) -> np.ndarray:
        """An array of any content, valid until the next request by this name."""
        array = self._arrays.get(name)
        if array is None or array.size < size:
            array = np.zeros(size + _LINE)
            array = array[-array.ctypes.data // array.itemsize % _LINE :]
            if size <= _MOST_KEPT:
                self._arrays[name] = array
        return array[:size]

    def integers(self, name: str, size: int) -> np.ndarray:
        return self.floats(name, size).view(np.int64)


scratch = Workspace()
