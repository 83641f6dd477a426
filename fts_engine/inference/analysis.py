"""A whole analysis as one Dataset: a method's result, its fit and the verdicts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine.inputs import as_batch
from fts_engine.engine.status import first_few, warn, warn_of_bad_series
from fts_engine.inference.fit import warn_of_different_ranges, fit
from fts_engine.methods.registry import DIRECT_METHODS, method_by_name

# Variables over these are the curves that exponents are fitted to.
CURVE_DIMS = ("s", "f", "lag")


def analyse(inputs: list[xr.DataArray], method: str, options: Mapping[str, Any], s_range: Any = None) -> xr.Dataset:
    """The method's result with its exponents, lazy if the inputs are."""
    result = method_by_name(method)(*inputs, **options)
    if method in DIRECT_METHODS:
        return result
    exponents = fit(result, s_range)
    return result.assign(exponents.data_vars).assign_attrs(exponents.attrs)


def with_diagnosis(result: xr.Dataset, x: xr.DataArray, **options: Any) -> xr.Dataset:
    """Adds the verdicts and the evidence that is one number a series. Names already taken get ``diagnosis_``."""
    from fts_engine.inference.diagnose import diagnose

    verdicts = diagnose(x, **options)
    added = {
        f"diagnosis_{name}" if name in result.variables else name: variable.variable
        for name, variable in verdicts.data_vars.items()
        if set(variable.dims) <= set(x.dims[:-1]) and name != "n_values"
    }
    attrs = {
        name if name == "seed" else f"diagnosis_{name}": value
        for name, value in verdicts.attrs.items()
        if name == "seed" or not str(name).startswith(("input_", "fts_version", "format_version", "method"))
    }
    return result.assign(added).assign_attrs(attrs)


def without_curves(result: xr.Dataset) -> xr.Dataset:
    return result.drop_dims(CURVE_DIMS, errors="ignore")


def warn_of_computed(exponents: xr.Dataset) -> None:
    """The warnings of an eager analysis, for a lazy one that has now been computed."""
    status = exponents["status"]
    name_of = as_batch(xr.zeros_like(status, float).expand_dims("time", axis=-1)).names()
    warn_of_bad_series(status.values, name_of)
    if "s_min" in exponents:
        warn_of_different_ranges(exponents)
        return
    faults = {"gave h = NaN, as too few points of the curve can be fitted": exponents["h"].isnull()}
    if "at_bound" in exponents:
        faults["fit no fractional Gaussian noise, so h is only a bound (see 'at_bound')"] = exponents["at_bound"]
    for text, affected in faults.items():
        if (rows := np.flatnonzero(affected & (status == "ok"))).size:
            warn(f"{rows.size} of {status.size} series ({first_few(rows, name_of)}) {text}")
