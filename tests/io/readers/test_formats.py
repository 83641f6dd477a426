"""Binary formats, each written by its usual library."""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fts_engine as fts

VALUES = np.random.default_rng(2).normal(size=(2, 60)).round(6)
FRAME = pd.DataFrame({"a": VALUES[0], "b": VALUES[1]}, pd.date_range("2020-01-01", periods=60, name="time"))


def matlab(path, **variables):
    from scipy.io import savemat

    savemat(path, variables)


def matlab_hdf(path):
    with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:
        file["x"] = VALUES  # MATLAB's 60 by 2
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def excel_with_notes_first(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"note": ["version", 2]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Data", startrow=2, startcol=1)


WRITERS = {
    "rows.npy": lambda path: np.save(path, VALUES),
    "big_endian.npy": lambda path: np.save(path, np.asfortranarray(VALUES.astype(">f8"))),
    "records.npy": lambda path: np.save(path, FRAME.to_records()),
    "named.npz": lambda path: np.savez_compressed(path, t=np.arange(60), a=VALUES[0], b=VALUES[1], rate=2.0),
    "table.parquet": FRAME.to_parquet,
    "shuffled_index.parquet": lambda path: FRAME.set_axis(np.arange(60) * 2).to_parquet(path, index=True),
    "table.xlsx": FRAME.to_excel,
    "matrix.mat": lambda path: matlab(path, x=VALUES.T, rate=2.0, name="text"),
    "structure.mat": lambda path: matlab(path, record={"a": VALUES[0], "b": VALUES[1]}),
    "hdf.mat": matlab_hdf,
    "table.nc": lambda path: FRAME.to_xarray().to_netcdf(path),
    "classic.nc": lambda path: FRAME.to_xarray().to_netcdf(path, engine="scipy"),
    "table.zarr": lambda path: FRAME.to_xarray().to_zarr(path, consolidated=False),
    "ours.zarr": lambda path: fts.save(xr.DataArray(VALUES, dims=("series", "time")), path),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("lazy", [False, True])
def test_formats(name, lazy):
    WRITERS[name](name)
    x = fts.read(name, lazy=lazy)
    assert (x.chunks is not None) == lazy
    assert_array_equal(x, VALUES)


def test_excel_sheets():
    excel_with_notes_first("book.xlsx")
    with pytest.warns(fts.SeriesWarning, match="only the sheet 'Data' is read"):
        assert_array_equal(fts.read("book.xlsx"), VALUES)
    assert_array_equal(fts.read("book.xlsx", column="B", sheet="data"), VALUES[1:])
    with pytest.raises(ValueError, match="its sheets are 'Notes', 'Data'"):
        fts.read("book.xlsx", sheet=3)


def test_parquet_in_rows_and_long():
    pd.DataFrame(VALUES).add_prefix("t").assign(id=[7, 9]).to_parquet("wide.parquet")
    x = fts.read("wide.parquet", layout="rows")
    assert_array_equal(x, VALUES)
    assert x.series.values.tolist() == ["7", "9"]
    pd.DataFrame({"Key": np.repeat([2**60, 2**60 + 1], 60), "x": VALUES.ravel()}).to_parquet("long.parquet")
    assert_array_equal(fts.read("long.parquet", id_column="key"), VALUES)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_packed_grid_keeps_its_dimensions(rng, lazy, calendar):
    values = rng.normal(280, 3, size=(50, 2, 3))
    values[:, 0, 0] = np.nan
    coords = {"Time": xr.date_range("2000-01-01", periods=50, calendar=calendar), "lat": [10, 20], "lon": [1, 2, 3]}
    grid = xr.DataArray(values, coords)
    packing = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 280.0, "_FillValue": -32768}
    xr.Dataset({"tas": grid, "pr": grid}).to_netcdf("grid.nc", encoding={"tas": packing})
    with pytest.raises(ValueError, match="tas, pr; choose with"):
        fts.read("grid.nc")
    x = fts.read("grid.nc", column="TAS", lazy=lazy)
    assert x.dims == ("lat", "lon", "time")
    assert (x.sampling_interval, x.time_unit) == (1, "days")
    assert_allclose(x, values.transpose(1, 2, 0), atol=0.001)


def test_a_large_matrix_is_mapped_in_chunks(rng):
    np.save("many.npy", values := rng.normal(size=(40, 50)))
    x = fts.read("many.npy", chunks=16, valid_range=(-1, None))
    assert x.chunks == ((16, 16, 8), (50,))
    assert_array_equal(x, np.where(values < -1, np.nan, values))


def test_edf():
    edfio = pytest.importorskip("edfio")
    signals = [edfio.EdfSignal(row, 20, label=label) for row, label in zip(VALUES, ["Fp1", "ECG"], strict=True)]
    edfio.Edf(signals).write("night.edf")
    x = fts.read("night.edf", column="ecg")
    assert_allclose(x, VALUES[1:], atol=1e-4)
    assert x.sampling_interval == 0.05


class Trap:
    def __reduce__(self):
        return Path("unpickled").touch, ()


def test_nothing_is_unpickled():
    Path("data.pkl").write_bytes(pickle.dumps(Trap()))
    np.save("data.npy", np.array([Trap()] * 3))
    np.savez("data.npz", x=np.array([Trap()] * 3))
    Path("data.zarr").mkdir()
    layout = {"zarr_format": 2, "shape": [3], "chunks": [3], "dtype": "<f8", "filters": [{"id": "pickle"}]}
    Path("data.zarr/.zarray").write_text(json.dumps({**layout, "compressor": None, "fill_value": 0, "order": "C"}))
    Path("data.zarr/0").write_bytes(pickle.dumps(Trap()))
    for name in ("data.pkl", "data.npy", "data.npz", "data.zarr"):
        with pytest.raises(ValueError, match="pickle"):
            fts.read(name)
    assert not Path("unpickled").exists()


def test_a_missing_library_names_its_extra(monkeypatch):
    FRAME.to_excel("table.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"fts_engine\[excel\]"):
        fts.read("table.xlsx")


@pytest.mark.parametrize("name", ["rows.npy", "table.parquet", "table.xlsx", "matrix.mat", "table.nc", "classic.nc"])
def test_a_truncated_file_is_named(name):
    WRITERS[name](name)
    Path(name).write_bytes(Path(name).read_bytes()[:-400])
    with pytest.raises(ValueError, match=f"{name}: "):
        fts.read(name)
