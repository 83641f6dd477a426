"""What is saved is what is loaded, by this package and by xarray alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

import fts_engine as fts
from fts_engine.io.store import layout as store_layout

pytestmark = pytest.mark.filterwarnings("error")
FORMAT_1 = Path(__file__).parent / "format_1"


def assert_same(loaded, saved):
    xr.testing.assert_identical(loaded, saved)
    variables = saved.variables if isinstance(saved, xr.Dataset) else saved.coords
    assert {name: loaded[name].dtype for name in variables} == {name: saved[name].dtype for name in variables}


@pytest.fixture
def cube(rng):
    series = {"Zoë": rng.normal(size=300), "=1+1": np.ones(300), "患者": rng.normal(size=200)}
    with pytest.warns(fts.SeriesWarning, match="constant"):
        return fts.mfdfa(series, q=[-2, 0, 2], order=[1, 2], engine="portable")


def test_a_cube_with_text_labels_and_a_bad_series(cube, place):
    fts.save(cube, place)
    assert_same(fts.load(place), cube)
    assert_same(fts.load(place, lazy=True).compute(), cube)
    xr.testing.assert_identical(xr.open_zarr(place).compute(), cube)


def test_results_of_every_library(library, rng, tmp_path):
    exponents = fts.fit(fts.dfa(library(rng.normal(size=(3, 100))), scales=range(4, 16), engine="portable"))
    fts.save(exponents, tmp_path / "run")
    assert_same(fts.load(tmp_path / "run"), exponents.compute())


@pytest.mark.parametrize("name", ["h", None, "series", "status"])
def test_a_data_array_stays_one(name, tmp_path):
    coords = {"series": ["a", "b"], "status": ("series", ["ok", "too short"]), "q": 2.0}
    h = xr.DataArray([0.5, np.nan], coords, "series", name, {"method": "dfa"})
    fts.save(h, tmp_path / "run")
    assert_same(fts.load(tmp_path / "run"), h)


AWKWARD = {
    "dates": np.array(["1850-01-01T00:00:00.000000001", "NaT", "2026-03-01"], "M8[ns]"),
    "seconds": np.array(["0001-01-01", "NaT", "9999-03-01"], "M8[s]"),
    "durations": np.array([1, "NaT", -3], "m8[ms]"),
    "flags": np.array([True, False, True]),
    "large": np.array([0, 2**64 - 1, 1], np.uint64),
    "complex": np.array([1j, np.nan, np.inf], np.complex64),
    "all_nan": np.full(3, np.nan, np.float32),
    "all_zero": np.zeros(3, np.int8),
    "objects": np.array(["", "a\nb", "é"], object),
    "with space": np.array(["", "", ""]),
}


@pytest.mark.parametrize("chunks", [None, 2])
def test_awkward_types(chunks, tmp_path):
    result = xr.Dataset({name: ("row", values) for name, values in AWKWARD.items()})
    result = result.assign(scalar=1.5, word="one", nothing=(("row", "none"), np.empty((3, 0))))
    fts.save(result.chunk(row=chunks) if chunks else result, tmp_path / "run")
    assert_same(fts.load(tmp_path / "run"), result)
    assert_same(fts.load(tmp_path / "run", lazy=True).compute(), result)
    opened = xr.open_zarr(tmp_path / "run", chunks=None, drop_variables="seconds")
    for name in opened:
        np.testing.assert_array_equal(opened[name].values, result[name].values)


def test_labels_from_pandas_and_climate_models(tmp_path):
    pytest.importorskip("cftime")
    grid = xr.DataArray(np.arange(4.0).reshape(2, 2), {"patient": ["a", "b"], "lead": [1, 2]}).stack(series=[...])
    result = grid.to_dataset(name="h").assign_coords(
        time=xr.date_range("0001-02-29", periods=3, calendar="360_day", use_cftime=True),
        name=pd.Index(["x", "y"]),
        raw=np.array([b"\xff", b"ab"]),
        number=np.array([1, 2], object),
        swapped=np.array([1.5, 2.5], ">f8"),
    )
    fts.save(result, tmp_path / "run")
    xr.testing.assert_identical(fts.load(tmp_path / "run"), result)
    np.testing.assert_array_equal(xr.open_zarr(tmp_path / "run")["time"], result["time"])


def test_attributes_are_kept_and_never_applied_to_the_values(tmp_path):
    attrs = {"scale_factor": 2.0, "_FillValue": 1.0, "units": "days", "range": np.array([1, 2]), "low": -np.inf}
    result = xr.Dataset({"x": ("row", [1.0, 2.0], attrs)}, attrs={"coordinates": "polar", "seed": 2**100, "no": None})
    fts.save(result, tmp_path / "run")
    assert_same(fts.load(tmp_path / "run"), result)
    assert xr.open_zarr(tmp_path / "run", decode_timedelta=False)["x"].shape == (2,)


@given(st.data(), hnp.arrays(st.sampled_from(["f8", "i2", "?"]), hnp.array_shapes(max_dims=3, max_side=5)))
def test_any_array_in_any_chunks(tmp_path_factory, data, values):
    result = xr.DataArray(values, name="x")
    cuts = {dim: data.draw(st.sets(st.integers(0, size))) | {0, size} for dim, size in result.sizes.items()}
    path = tmp_path_factory.mktemp("any") / "run"
    fts.save(result.chunk({dim: tuple(np.diff(sorted(at)).tolist()) for dim, at in cuts.items()}), path)
    assert_same(fts.load(path), result)
    np.testing.assert_array_equal(xr.open_zarr(path, chunks=None)["x"], values)


def test_large_arrays_are_split(monkeypatch, rng, tmp_path):
    monkeypatch.setattr(store_layout, "_EAGER_CHUNK_BYTES", 100)
    monkeypatch.setattr(store_layout, "_LARGEST_CHUNK_BYTES", 100)
    values = rng.normal(size=(31, 3)).T
    result = xr.Dataset({"eager": (("a", "b"), values), "lazy": xr.Variable(("a", "b"), values).chunk()})
    fts.save(result, tmp_path / "run")
    assert_same(fts.load(tmp_path / "run"), result.compute())
    assert {part.data.chunksize for part in fts.load(tmp_path / "run", lazy=True).values()} == {(1, 11)}


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (np.zeros(3), "must be an xarray Dataset"),
        (xr.Dataset({"../x": 1}), "cannot be a name"),
        (xr.Dataset({"zarr.json": 1}), "cannot be a name"),
        (xr.Dataset({3: 1}), "cannot be a name"),
        (xr.Dataset({"x": ("row", np.array(["a", {}], object))}), "Python objects"),
        (xr.Dataset(attrs={"f": print}), "attribute 'f'"),
        (xr.Dataset(attrs={"format_version": 2}), "format version 2"),
    ],
)
def test_what_cannot_be_stored_is_refused_before_anything_is_written(result, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        fts.save(result, tmp_path / "run")
    assert not list(tmp_path.iterdir())


def format_1_result():
    variables = {"F": (("series", "s"), [[1.5, 2.5], [np.nan, np.nan], [3.0, 4.0]], {"long_name": "fluctuation"})}
    coords = {"series": ["a", "é", "c"], "status": ("series", ["ok", "constant", "ok"])}
    coords["start"] = np.datetime64("2020-01-02", "ns")
    return xr.Dataset(variables, coords, {"method": "dfa", "format_version": 1})


def test_a_store_of_format_1_still_opens():
    """The folder was written once, from ``format_1_result().chunk(series=2)``. Never write it again."""
    assert_same(fts.load(FORMAT_1), format_1_result())
    xr.testing.assert_identical(xr.open_zarr(FORMAT_1).compute(), format_1_result())
