"""The summary's measures follow their definitions, and its Monte Carlo errors are the real scatter of them."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fts_engine as fts

MEASURES = ("mean", "bias", "std", "rmse", "quantiles")


def summary(values, truth, **options):
    dims = ("study", "series")[-np.ndim(values) :]
    return fts.error_summary(xr.Dataset({"estimate": (dims, values), "truth": truth}), **options)


def test_measures_by_hand():
    with pytest.warns(fts.SeriesWarning, match="2 of 6 estimates"):
        found = summary([1.0, np.nan, 2.0, 3.0, np.inf, 6.0], 2.0, quantiles=[0.5, 0.01])
    expected = {"n_valid": 4, "mean": 3, "bias": 1, "std": (14 / 3) ** 0.5, "rmse": 4.5**0.5, "quantiles": [1.03, 2.5]}
    for name, value in {**expected, "bias_mc_error": (14 / 12) ** 0.5}.items():
        np.testing.assert_allclose(found[name], value)
    assert found["quantiles_mc_error"].isnull().values.tolist() == [True, False]  # four values say nothing of 1%


@pytest.mark.parametrize(
    "draw", [lambda rng, shape: rng.uniform(size=shape), lambda rng, shape: rng.gamma(6, size=shape)]
)
def test_errors_are_the_scatter_between_repeated_studies(draw, rng):
    repeats = 600
    found = summary(draw(rng, (repeats, 1000)), 0.4)
    for name in MEASURES:
        stated = np.sqrt((found[f"{name}_mc_error"] ** 2).mean("study"))
        np.testing.assert_allclose(found[name].std("study", ddof=1), stated, rtol=4 / np.sqrt(2 * repeats))


@given(st.integers(0, 2**32), st.integers(2, 50), st.floats(-3, 3), st.sampled_from([1e-30, 1.0, 1e30]))
def test_rmse_joins_bias_and_spread_in_any_unit(seed, count, truth, unit):
    values = np.random.default_rng(seed).normal(size=count)
    found, scaled = summary(values, truth), summary(values * unit, truth * unit)
    np.testing.assert_allclose(found["rmse"] ** 2, found["bias"] ** 2 + found["std"] ** 2 * (count - 1) / count)
    for name in (*MEASURES, *(f"{name}_mc_error" for name in MEASURES)):
        np.testing.assert_allclose(scaled[name] / unit, found[name], atol=1e-9)


def test_estimates_that_are_all_exact_have_no_error():
    found = summary(np.full(50, 0.5), 0.5)
    assert all(found[f"{name}_mc_error"].max() == 0 for name in MEASURES)
    assert found["rmse"] == 0


def test_a_summary_can_be_made_again_with_other_quantiles(rng):
    values = rng.normal(size=30)
    xr.testing.assert_identical(fts.error_summary(summary(values, 0.0), 0.1), summary(values, 0.0, quantiles=0.1))
