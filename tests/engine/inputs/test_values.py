"""Whatever marks a value as missing survives its wrapper, or its file."""

import types
import warnings

import dask.array as da
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fts_engine as fts
from fts_engine.preprocess import coarse_grain


class Wrapper:
    def __init__(self, array, **attributes):
        self._array = array
        vars(self).update(attributes)

    def __array__(self, dtype=None, copy=None):
        return self._array


WRAPPERS = {
    "returned": Wrapper,
    "as data": lambda x: Wrapper(x.data, data=x),
    "beside": lambda x: Wrapper(x.data, mask=x.mask),
    "no array": lambda x: types.SimpleNamespace(magnitude=x),
    "dict": lambda x: {"a": Wrapper(x)},
    "list": list,
    "lazy": lambda x: da.from_array(x, 4),
    "lazy in a list": lambda x: [da.from_array(x, 4)],
}


@pytest.mark.parametrize("kind", WRAPPERS)
def test_masks_survive(kind):
    x = np.ma.masked_equal([3, 1, -999, 4, 1, 5, -999, 9, 2, 6], -999)
    assert_array_equal(coarse_grain(WRAPPERS[kind](x), 1), [x.astype(float).filled(np.nan)])


def test_a_netcdf_variable_keeps_its_mask_and_its_time():
    with netCDF4.Dataset("memory", "w", diskless=True) as file:
        file.createDimension("time", 6), file.createDimension("station", 2)
        variable = file.createVariable("v", "f8", ("time", "station"), fill_value=-999.0)
        variable[:] = values = np.ma.masked_equal(np.arange(12.0).reshape(6, 2), 5)
        assert_array_equal(coarse_grain(variable, 1), values.filled(np.nan).T)


PACKED = {"scale_factor": np.float32(0.1), "add_offset": np.float32(273.15)}
FILES = [
    ("f4", {"valid_range": np.float32([-3, 5])}),
    ("f8", {"valid_min": -3.0}),
    ("f4", {"valid_max": np.float32(5)}),
    ("f4", {"valid_range": [-3.3, 5.1]}),  # which float32 cannot hold, so that netCDF4 passes over it
    ("i2", {}),
    ("i2", PACKED),
    ("i2", {**PACKED, "valid_range": np.int16([-3, 5])}),
    ("i2", {**PACKED, "valid_range": np.int16([-3, 5]), "_FillValue": np.int16(2)}),
    ("i2", {"scale_factor": -0.5, "valid_min": np.int16(-3)}),
    ("i4", {"missing_value": np.int32(2), "valid_max": np.int32(5)}),
    ("i1", {"_Unsigned": "true", "valid_range": np.int8([1, -3]), "_FillValue": np.int8(-1)}),
]


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(("kind", "attrs"), FILES)
def test_netcdf_is_masked_as_netcdf4_masks_it(tmp_path, form, kind, attrs):
    warnings.simplefilter("ignore")
    path = tmp_path / "x.nc"
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("time", 20)
        for name in "vw":
            variable = file.createVariable(name, kind, ("time",), fill_value=attrs.get("_FillValue"))
            variable.setncatts({key: value for key, value in attrs.items() if key != "_FillValue"})
            variable.set_auto_maskandscale(False)
            variable[:18] = np.arange(-9, 9)
    with netCDF4.Dataset(path) as file:
        expected = file["v"][:].astype(float).filled(np.nan)
    with xr.open_dataset(path) as opened:
        ways = [fts.read(path, "v"), fts.read(path, "v", lazy=True), fts.read(path), coarse_grain(opened.v, 1)]
        for found in ways:
            assert_allclose(np.atleast_2d(found)[0], expected, rtol=1e-6)


def test_a_range_does_not_outlive_arithmetic(tmp_path):
    xr.DataArray(280 + np.arange(9.0), dims="time", attrs={"valid_range": [200.0, 285.0]}).to_netcdf(tmp_path / "x.nc")
    x = xr.load_dataarray(tmp_path / "x.nc")
    assert_array_equal(coarse_grain(x - 280, 1), np.arange(9))
    with pytest.warns(fts.SeriesWarning, match=r"3 values .* x\.drop_encoding\(\)"):
        coarse_grain(x, 1)
    assert_array_equal(coarse_grain(x.drop_encoding(), 1), x)
