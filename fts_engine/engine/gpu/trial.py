"""No GPU has run the CUDA twins before they reach a user, so each device tries them against the portable code first."""

import importlib
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fts_engine.engine.backends import cuda_is_available, namespace
from fts_engine.kernels.arrays import Array, Arrays, Namespace, to_host
from fts_engine.kernels.cuda import dfa, philox
from fts_engine.kernels.fluctuation.dfa import dfa_variances
from fts_engine.kernels.fluctuation.function import block_fluctuation
from fts_engine.kernels.philox import philox_rows
from fts_engine.kernels.segments import Cuts

_TOLERANCE = 1e-9
_faults: dict[int, str | None] = {}  # of each device that has been tried
_one_at_a_time = threading.Lock()


def _portable_dfa(values: Array, xp: Namespace, *, orders: tuple[int, ...], cuts: Cuts, **settings: Any) -> Arrays:
    return block_fluctuation(values, xp, kernel=partial(dfa_variances, orders=orders, cuts=cuts), **settings)


_PORTABLE: dict[Callable[..., Any], Callable[..., Any]] = {
    dfa.dfa_fluctuation: _portable_dfa,
    philox.philox_rows: philox_rows,
}


def applies(keywords: dict[str, Any]) -> bool:
    """Whether a CUDA twin covers a kernel with these keywords. A client without a GPU leaves the trial to workers."""
    return set(keywords.get("orders", ())) <= set(dfa.ORDERS) and not (cuda_is_available() and fault())


def trusted(twin: Callable[..., Any]) -> Callable[..., Any]:
    """The twin, or the portable code in its place if the current device has failed the trial."""
    return _PORTABLE[twin] if fault() else twin


def fault() -> str | None:
    """Why the twins cannot be used on the current device, if so. It is found once, and warned of once."""
    device = importlib.import_module("cupy").cuda.Device().id
    with _one_at_a_time:
        if device not in _faults:
            _faults[device] = _try(namespace("cupy"))
            if _faults[device]:
                text = f"the CUDA kernels {_faults[device]}; device {device} runs the slower portable code instead"
                warnings.warn(text, RuntimeWarning, stacklevel=2)
        return _faults[device]


def _try(xp: Namespace) -> str | None:
    # Scales for one thread, for part of a warp and for several warps, and one too long for shared memory.
    x = np.random.default_rng(0).standard_normal((2, 4300))
    x[0, 700], x[1, 100:150] = np.nan, 1.0
    settings = {"scales": (12, 100, 900, 4200), "q": np.array([-3, 0, 1e-4, 2]), "orders": (1, 2), "cuts": Cuts()}
    settings |= {"integrate": 0, "min_length": 2, "resolution": 2.0**-52}
    keys = np.array([[0, 1], [2**40, 2]])

    def results(use: Callable[..., Any], xp: Namespace) -> list[np.ndarray]:
        found = use(dfa.dfa_fluctuation)(xp.asarray(x), xp, **settings)
        numbers = use(philox.philox_rows)((3, 4), xp.asarray(keys), 5, xp, normal=True)
        return [to_host(each) for each in (*found.values(), numbers)]

    with np.errstate(all="ignore"):
        expected = results(_PORTABLE.__getitem__, np)
    try:
        found = results(lambda twin: twin, xp)
    except MemoryError:  # says nothing of the kernels
        raise
    except Exception as error:  # whatever a compiler or a driver raises is the finding
        return f"do not compile or run ({type(error).__name__}: {' '.join(str(error).split()):.200})"
    pairs = zip(found, expected, strict=True)
    agree = all(np.allclose(*pair, rtol=_TOLERANCE, atol=0, equal_nan=True) for pair in pairs)
    return None if agree else "do not agree with the portable code"
