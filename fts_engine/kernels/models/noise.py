"""What a model's kernel may ask of its source of random numbers."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from fts_engine.kernels.arrays import Array, Namespace


class Noise(Protocol):
    """Rows of random numbers, one for each series. Calls with different `stream` are independent."""

    @property
    def xp(self) -> Namespace: ...

    @property
    def like(self) -> Array:
        """An array with the type and on the device of the numbers."""

    @property
    def rows(self) -> int: ...

    def normal(self, count: int, stream: int = 0) -> Array: ...

    def uniform(self, count: int, stream: int = 0) -> Array: ...

    def sample(self, sampler: Callable[[int, np.random.Generator], np.ndarray], count: int, stream: int = 0) -> Array:
        """Rows that ``sampler(count, generator)`` draws on the host."""
