"""The methods by name, for `hurst`, `rolling`, studies and the command line."""

import importlib
from collections.abc import Callable

import xarray as xr

from fts_engine.engine.arguments import check_choice

# These return the standard cube from one batch of series.
FLUCTUATION_METHODS = (
    "dfa",
    "mfdfa",
    "fa",
    "haar",
    "rescaled_range",
    "cma",
    "bma",
    "mdfa",
    "structure_function",
    "wtmm",
    "wavelet_leaders",
    "highpass_dfa",
)
# These return a Dataset of their own, which holds the exponent `h` beside `status`.
DIRECT_METHODS = ("spectrum", "autocorrelation", "whittle", "local_whittle", "arfima")
# Cubes too, from surfaces and from pairs of series.
OTHER_INPUT_METHODS = ("mfdfa2d", "dcca")
METHODS = FLUCTUATION_METHODS + DIRECT_METHODS + OTHER_INPUT_METHODS


def method_by_name(name: str) -> Callable[..., xr.Dataset]:
    name = check_choice("method", "spectrum" if name == "power_spectrum" else name, METHODS)
    return getattr(importlib.import_module("fts_engine"), "power_spectrum" if name == "spectrum" else name)
