"""How the twins are compiled: without the GIL, so that many threads may call them, and cached on disk."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# "contract" allows fused multiply-adds and nothing else: NaN and the order of sums keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. Numba's `parallel` is never used: it aborts under Dask's threads."""
    # Numba's cache watches only the function's own file. Naming it after all the sources covers what it calls.
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper of compiled functions, whose values should stay in the caller's registers."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)(
        function
    )
