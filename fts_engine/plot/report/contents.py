"""Makes any result ready for the report: in memory, of a bounded size, and with what follows from it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fts_engine.engine.cautions.marking import codes_in, warn_of_cautions
from fts_engine.engine.inputs.batch import SeriesNames
from fts_engine.engine.status import first_few, warn, warn_of_bad_series
from fts_engine.exponents.fit import fit
from fts_engine.exponents.singularity import singularity_spectrum
from fts_engine.inference.groups.compare import compare
from fts_engine.inference.groups.saved import ATTRIBUTE, comparison_in
from fts_engine.studies.error_summary import error_summary

# A table has a column for each label of these. All other dimensions of a result tell series apart, or hold a curve.
COLUMN_DIMS = (
    "order",
    "threshold",
    "block_length",
    "return_period",
    "crossover",
    "regime",
    "quantile",
    "model",
    "q",
    "range",
)
_CURVE_DIMS = ("s", "f", "lag", "event", "block", "bin", "r0", "m0", "elapsed", "within", "reduced")
_MOST_BYTES = 2**28
_NOT_A_RESULT = "a report needs the result of an analysis, such as fts analyze or fts.mfdfa gives"


@dataclass(frozen=True)
class Contents:
    result: xr.Dataset
    dims: list[Hashable]  # a row of the table for each combination
    total: int  # rows of the whole result, of which this may be a sample
    warnings: list[str]
    comparison: xr.Dataset | None = None  # of all the series

    @property
    def size(self) -> int:
        return math.prod(self.result.sizes[dim] for dim in self.dims)

    @property
    def is_study(self) -> bool:
        return "bias_mc_error" in self.result

    @property
    def extent(self) -> str:
        if self.is_study:
            return f"{self.total:,} setting{'s' * (self.total != 1)}."
        if "n_series" in self.result and "pooled_over" in self.result.attrs:
            return f"{int(self.result['n_series'].sum()):,} series, pooled."
        if self.size < self.total:
            return f"{self.total:,} series, of which this page shows an evenly spaced {self.size:,}."
        return f"{self.total:,} series."


def contents_of(result: xr.Dataset | xr.DataArray, **request: Any) -> Contents:
    """Faults of the series are issued as warnings, as they are by an analysis. `request` is for `compare`."""
    result = _as_dataset(result)
    saved = [str(text) for text in np.atleast_1d(result.attrs.get("warnings", []))]
    if "estimate" in result and "truth" in result:
        study = result if "bias_mc_error" in result else error_summary(result)
        study = (study.drop_dims("series") if study["mean"].size > 1 else study).compute()
        return Contents(study, list(study["mean"].dims), study["mean"].size, saved)

    status = result["status"].compute() if "status" in result.variables else None
    dims = [dim for dim in (result if status is None else status).dims if dim not in COLUMN_DIMS + _CURVE_DIMS]
    if status is not None and "warnings" not in result.attrs:
        warn_of_bad_series(status.values, _names(status))
    total = math.prod(result.sizes[dim] for dim in dims)
    if not total:
        raise ValueError("the result holds no series")
    if "caution" in result and "warnings" not in result.attrs:
        warn_of_cautions(result[["caution"]].compute())
    comparison = _comparison(result, request)
    result = _completed(_sample(result, dims).compute())
    if "caution" in result and not codes_in(result["caution"].values):
        result = result.drop_vars("caution")
    _warn_of_flat_segments(result, dims)
    result.attrs = {name: value for name, value in result.attrs.items() if name != ATTRIBUTE}
    return Contents(result, dims, total, saved, comparison)


def _comparison(result: xr.Dataset, request: dict[str, Any]) -> xr.Dataset | None:
    if request.get("by") is None:
        if request.get("paired") is not None:
            raise ValueError("paired needs by, the label of the groups")
        return comparison_in(result)
    return compare(fit(result) if "F" in result and "h" not in result else result, **request)


def _as_dataset(result: Any) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        analysed = "status" in result.coords or set(result.dims) & {*COLUMN_DIMS, *_CURVE_DIMS}
        if "time" in result.dims or not analysed:
            raise ValueError(f"this holds series or bare values over {list(result.dims)}; {_NOT_A_RESULT}")
        result = result.to_dataset(name=result.name or "value", promote_attrs=True)
    if not isinstance(result, xr.Dataset):
        raise ValueError(f"{_NOT_A_RESULT}; got {type(result).__name__}")
    if result.attrs.get("method") == "compare":
        raise ValueError("a report shows the records too: pass the exponents, and name the groups with by= (--compare)")
    if "method" not in result.attrs and not {"F", "h"} & set(result.data_vars):
        raise ValueError(f"this Dataset of {', '.join(map(str, result.data_vars))} names no method; {_NOT_A_RESULT}")
    return result


def _sample(result: xr.Dataset, dims: list[Hashable]) -> xr.Dataset:
    """Every k-th series, along the longest dimensions, so that what is left fits in memory."""
    result = result.assign_coords({dim: result[dim] for dim in dims})  # positions stay those of the whole
    steps = dict.fromkeys(dims, 1)
    part = result
    while part.nbytes > _MOST_BYTES and any(part.sizes[dim] > 1 for dim in dims):
        longest = max(dims, key=lambda dim: part.sizes[dim])
        steps[longest] = math.ceil(steps[longest] * 1.2)
        if pair := result.attrs.get("pair_dims"):  # a matrix stays square
            steps[pair[1]] = steps[pair[0]]
        part = result.isel({dim: slice(None, None, step) for dim, step in steps.items()})
    return part


def _completed(result: xr.Dataset) -> xr.Dataset:
    """With the fit of a bare cube, and the spectrum of exponents."""
    if "change" in result.data_vars:  # a growing record has too few scales for an exponent
        changes = result["change"].sum(result["change"].dims[-1:]).assign_attrs(long_name="change points")
        return result.drop_vars("F").assign(n_changes=changes)
    if "rho_critical" in result and "s" in result.dims:
        least = result["p_adjusted"].min("s").assign_attrs(long_name="p-value of independence at all scales")
        return result.assign(p_all_scales=least)
    if "F" in result and "h" not in result and result.sizes.get("s", 0) > 1:
        exponents = fit(result)
        result = result.assign(exponents.data_vars).assign_attrs(exponents.attrs)
    if "intercept" in result and result.sizes.get("q", 0) > 2 and not {"tau", "alpha", "f"} & set(result.variables):
        spectrum = singularity_spectrum(result).drop_vars("status", errors="ignore")
        taken = "width" in result and "width_low" not in result  # by another width; the bootstrap's is this one
        result = result.assign(spectrum.rename(width="alpha_width" if taken else "width").data_vars)
    return result


def _warn_of_flat_segments(result: xr.Dataset, dims: list[Hashable]) -> None:
    if "n_flat" in result and "q" in result.coords and result["q"].min() <= 0:
        flat = (result["n_flat"] > 0).any([dim for dim in result["n_flat"].dims if dim not in dims])
        if (rows := np.flatnonzero(flat)).size:
            warn(
                f"{rows.size} of {flat.size} series ({first_few(rows, _names(flat))}) have flat segments. These are "
                "left out for q ≤ 0 and count as zero for q > 0, so h(q) may jump at 0; see n_flat in the store"
            )


def _names(values: xr.DataArray) -> SeriesNames:
    return SeriesNames({dim: values[dim].values for dim in values.dims}, values.shape)
