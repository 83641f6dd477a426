"""Lazy results are written a chunk at a time, and resumed where they stopped."""

import weakref

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import fts_engine as fts


@pytest.mark.parametrize("chunks", [(3, 3, 3, 1), (1, 4, 2, 3), (5, 0, 5), (10,)])
def test_each_chunk_is_computed_once_for_all_variables(chunks, counted, place):
    fts.save(counted(chunks), place)
    assert len(counted.computed) == len(set(counted.computed))
    xr.testing.assert_identical(fts.load(place), counted.expected())
    xr.testing.assert_identical(xr.open_zarr(place).compute(), counted.expected())


def test_variables_chunked_in_different_ways(rng, tmp_path):
    result = xr.Dataset({"a": (("x", "y"), rng.normal(size=(7, 5))), "b": (("y", "x"), rng.normal(size=(5, 7)))})
    lazy = result.assign(a=result["a"].chunk(x=3, y=2), b=result["b"].chunk(x=4), total=result["a"].chunk(x=3).max())
    fts.save(lazy, tmp_path)
    xr.testing.assert_identical(fts.load(tmp_path), lazy.compute())


def test_chunks_are_freed_as_they_are_written(counted, tmp_path):
    made, alive = [], []

    def make(block):
        alive.append(sum(each() is not None for each in made))
        made.append(weakref.ref(values := block + 1))
        return values

    x = da.zeros((60, 4), chunks=(1, 4)).map_blocks(make, name="make", meta=np.empty((0, 0)))
    fts.save(xr.Dataset({"x": (("series", "time"), x), "total": ("series", x.sum(1))}), tmp_path)
    assert len(alive) == 60
    assert max(alive) <= 2


def test_resume_computes_only_what_is_missing(counted, place):
    counted.fail_at = 1
    with pytest.raises(RuntimeError, match="computation failed"):
        fts.save(counted(), place)
    lacking = 4 - len(counted.computed)
    with pytest.raises(ValueError, match=f"unfinished: {lacking} of 4 chunks"):
        fts.load(place)
    with pytest.raises(FileNotFoundError):
        xr.open_zarr(place)
    with pytest.raises(FileExistsError, match="resume=True"):
        fts.save(counted(), place)
    counted.fail_at = None
    for _ in range(2):
        fts.save(counted(), place, resume=True)
        assert sorted(counted.computed) == [0, 1, 2, 3]
    xr.testing.assert_identical(fts.load(place), counted.expected())


def pipeline(seed=1, chunks=2, order=1, scales=(10, 20), factor=1.0):
    x = fts.generate.fgn(100, size=4, seed=seed, chunks=chunks) * factor
    return fts.fit(fts.dfa(x, scales, order=order, engine="portable"))[["h"]]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 2}, "called with seed=1, not seed=2"),
        ({"order": 2}, "'order' has other values"),
        ({"scales": (10, 15, 20)}, "another computation"),
        ({"factor": 2.0}, "another computation"),
    ],
)
def test_resume_refuses_other_input_or_parameters(change, reason, tmp_path):
    fts.save(pipeline(), tmp_path / "run")
    with pytest.raises(ValueError, match=f"other input or parameters.*{reason}"):
        fts.save(pipeline(**change), tmp_path / "run", resume=True)
    fts.save(pipeline(**change), tmp_path / "run", resume=True, overwrite=True)
    xr.testing.assert_identical(fts.load(tmp_path / "run"), pipeline(**change).compute())


def test_resume_names_the_attribute_that_differs(tmp_path):
    first, second = (fts.dfa(fts.generate.fgn(100, size=4, seed=seed, chunks=2), (10, 20)) for seed in (1, 2))
    fts.save(first, tmp_path / "run")
    with pytest.raises(ValueError, match=r"other input or parameters.*input_seed is 1, not 2"):
        fts.save(second, tmp_path / "run", resume=True)


@pytest.mark.parametrize("lazy", [False, True])
def test_resume_notices_one_changed_value(lazy, rng, tmp_path):
    def cube(x):
        return fts.dfa(da.from_array(x, (2, -1)) if lazy else x, engine="portable")

    x = rng.normal(size=(4, 100))
    fts.save(cube(x), tmp_path)
    fts.save(cube(x.copy()), tmp_path, resume=True)
    x[3, 50] += 1e-6
    with pytest.raises(ValueError, match="other input or parameters"):
        fts.save(cube(x), tmp_path, resume=True)


@pytest.mark.parametrize(("work", "message"), [(lambda b: b[:1], "shape"), (lambda b: b / 2, "float64")])
def test_a_chunk_that_is_not_as_declared_is_refused(work, message, tmp_path):
    x = da.ones(4, chunks=2, dtype=int).map_blocks(work, meta=np.empty(0, int))
    with pytest.raises(ValueError, match=message):
        fts.save(xr.DataArray(x, name="x"), tmp_path)


def test_progress_goes_to_standard_error(counted, tmp_path, capsys, monkeypatch):
    fts.save(counted(), tmp_path / "quiet")
    assert capsys.readouterr() == ("", "")
    fts.save(counted(), tmp_path / "log", progress=True)
    assert capsys.readouterr() == ("", "saving chunks: 4/4 (100%)\n")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    fts.save(counted(), tmp_path / "terminal")
    out, err = capsys.readouterr()
    assert not out
    assert "4/4" in err
