"""How the twins are compiled: without the GIL, so that many threads may call them, and cached on disk."""

import re
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

# "contract" allows fused multiply-adds and nothing else: NaN and the order of sums keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_SIBLING = re.compile(rb"^from fts_engine\.kernels\.fused\.(\w+) import", re.MULTILINE)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. Numba's `parallel` is never used: it aborts under Dask's threads."""
    # Numba's cache watches only the function's own file. A checksum in its name covers what it calls.
    function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename)):08x}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper of compiled functions, whose values should stay in the caller's registers."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)(
        function
    )


@cache
def _checksum(path: Path) -> int:
    """Of a source file and of those it imports from this folder."""
    source = path.read_bytes()
    imported = [_checksum(Path(__file__).with_name(f"{name.decode()}.py")) for name in _SIBLING.findall(source)]
    return zlib.crc32(source + repr(imported).encode())
