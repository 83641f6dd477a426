"""Trends against their formulas."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fts_engine as fts

PLACE = np.arange(1, 21)


@pytest.mark.parametrize(
    ("options", "trend"),
    [
        ({"power": 2.5}, (PLACE / 20) ** 2.5),
        ({"kind": "periodic", "period": 7.5, "phase": 1}, np.sin(2 * np.pi * PLACE / 7.5 + 1)),
        ({"kind": "step", "position": 0.35}, PLACE > 7),
    ],
)
def test_formulas(library, rng, options, trend):
    x = rng.standard_normal((3, 20))
    found = fts.generate.add_trend(library(x), amplitude=3, **options)
    assert (found.chunks is not None) == (library.name == "dask")
    np.testing.assert_allclose(found, x + 3 * trend, atol=1e-12)


def test_each_series_has_its_own_length():
    found = fts.generate.add_trend({"a": [0, 0], "b": [np.nan, 0, 0, np.nan, 0], "c": [np.nan]}, amplitude=4)
    nan = np.nan
    np.testing.assert_array_equal(found, [[2, 4, nan, nan, nan], [nan, 1, 2, nan, 4], [nan] * 5])


def test_labels_stay_and_lists_add_dimensions():
    coords = {"time": pd.date_range("2020", periods=20), "site": ["u", "v"]}
    x = xr.DataArray(np.zeros((20, 2)), coords, name="flow", attrs={"units": "m"})
    found = fts.generate.add_trend(fts.generate.add_trend(x, "step"), amplitude=[1, 5], power=[1, 2, 3])
    assert found.dims == ("amplitude", "power", "site", "time")
    np.testing.assert_allclose(found.sel(amplitude=5, power=2, site="v"), (PLACE > 10) + 5 * (PLACE / 20) ** 2)
    assert (found.name, found.units, found.trend.count("amplitude")) == ("flow", "m", 2)
    assert found.time.equals(x.time)
    assert not x.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"period": 10}, "kind='periodic'"), ({"kind": "periodic"}, "period=None"), ({"kind": "sine"}, "kind='sine'")],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        fts.generate.add_trend(np.zeros(9), **options)
