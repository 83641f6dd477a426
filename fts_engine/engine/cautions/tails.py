"""The rule for the estimators whose errors assume a Gaussian series."""

import xarray as xr

from fts_engine.engine.cautions.codes import HEAVY_TAILS

_BY_CHANCE = 20.0  # over √N: four standard errors of a Gaussian series' kurtosis


def of_tails(result: xr.Dataset) -> dict[str, xr.DataArray]:
    return {"not-gaussian": (result["kurtosis"] - HEAVY_TAILS) * result["n_values"] ** 0.5 > _BY_CHANCE}
