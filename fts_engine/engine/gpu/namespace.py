"""CuPy's array API namespace: array-api-compat's, but for three functions that it builds badly for a device."""

from typing import Any

import cupy
from array_api_compat import cupy as _compatible

from fts_engine.kernels.arrays import Array


def __getattr__(name: str) -> Any:
    if name.startswith("__") and not name.startswith("__array"):
        raise AttributeError(name)
    return getattr(_compatible, name)


def clip(x: Array, /, min: Array = None, max: Array = None) -> Array:
    """Theirs assigns through a mask, which waits for the device."""
    clipped = x if min is None else cupy.maximum(x, min)
    return (clipped if max is None else cupy.minimum(clipped, max)).astype(x.dtype, copy=clipped is x and max is None)


def sign(x: Array, /) -> Array:
    """Likewise. Only real numbers are taken."""
    return cupy.where(cupy.isnan(x), x, cupy.sign(x))


def vecdot(x1: Array, x2: Array, /, *, axis: int = -1) -> Array:
    """CuPy has none. Theirs copies both arrays to their joint shape, and asks cuBLAS for a 1 × 1 product a row."""
    return cupy.sum((cupy.conj(x1) if x1.dtype.kind == "c" else x1) * x2, axis=axis)
