import numpy as np
import pytest
import xarray as xr

import fts_engine as fts

RANGES = {"short": (4, 16), "long": (16, 64)}


@pytest.fixture(scope="module")
def x():
    return fts.generate.fgn(2048, hurst=0.7, size=3, seed=1)


@pytest.fixture(scope="module")
def cube(x):
    return fts.mfdfa(x, scales=range(4, 65), q=[1, 2, 3], order=[1, 2], engine="portable")


def test_each_range_is_the_fit_of_its_own_call(cube):
    named = fts.fit(cube, RANGES)
    assert named.h.dims == ("series", "q", "order", "range")
    assert named.status.dims == ("series",)
    for name, bounds in RANGES.items():
        one = named.sel(range=name)
        assert (one.range_low, one.range_high) == bounds
        xr.testing.assert_equal(one.drop_vars(["range", "range_low", "range_high"]), fts.fit(cube, bounds))


def test_lazy_cubes_stay_lazy_and_saved_fits_can_be_made_anew(cube):
    named = fts.fit(cube.chunk(series=1), RANGES)
    assert named.h.chunks
    xr.testing.assert_equal(named.compute(), fts.fit(cube, RANGES))
    together = cube.assign(named.compute().data_vars)
    xr.testing.assert_equal(fts.fit(together, (8, 32)), fts.fit(cube, (8, 32)))
    assert fts.fit(together, {"other": (8, 32)})["range"].values.tolist() == ["other"]


@pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")
def test_hurst_chooses_scales_that_cover_the_ranges(x, cube):
    h = fts.hurst(x, s_range={**RANGES, "rest": (100, None), "wide": (70, 333)}, engine="portable")
    assert h.range_low.values.tolist() == [4, 16, 100, 70]
    assert h.range_high.values.tolist() == [16, 64, 512, 333]
    np.testing.assert_allclose(h.sel(range=list(RANGES)), fts.fit(cube, RANGES).h.sel(q=2, order=1))


def test_a_caution_belongs_to_its_range(cube):
    with pytest.warns(fts.SeriesWarning, match="3 of 3 series have a caution"):
        caution = fts.fit(cube, {"good": (4, 64), "narrow": (20, 22)}).caution
    assert (caution.sel(range="good") == "").all()
    assert caution.sel(range="narrow").str.contains("few-scales").all()


@pytest.mark.parametrize(
    ("ranges", "message"),
    [({}, "a name"), ({1: (4, 8)}, "a name"), ({"a": (9, 4)}, r"s_range\['a'\]"), ({"far": (99, 200)}, "range 'far'")],
)
def test_bad_ranges_are_named(cube, ranges, message):
    with pytest.raises(ValueError, match=message):
        fts.fit(cube, ranges)
