"""MF-DFA in two dimensions."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import fts_engine as fts
from tests.naive import time_domain as naive

Q = [-2, 0, 2]

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")


def assert_matches_the_reference(given_as, z, scales, orders, **cuts):
    cube = fts.mfdfa2d(given_as, scales, Q, orders, **cuts).compute()
    for order in orders:
        expected = [naive.fluctuation(naive.surface, each, scales, Q, order=order, **cuts) for each in z]
        np.testing.assert_allclose(cube.F.sel(order=order), expected, rtol=1e-9)
        counts = [[len(naive.surface(each, s, order, **cuts)) for s in scales] for each in z]
        np.testing.assert_array_equal(cube.n_segments.sel(order=order), counts)


def test_matches_the_reference_on_every_library(library, rng):
    z = 2 + rng.standard_normal((3, 18, 26))
    z[1, 3, 20] = np.nan
    assert_matches_the_reference(library(z), z, [6, 13, 19], [0, 1, 3])
    assert (fts.mfdfa2d(library(z), 6).F.chunks is not None) == (library.name == "dask")


@settings(max_examples=12)
@given(
    shape=st.tuples(st.integers(8, 14), st.integers(8, 14)),
    scale=st.integers(4, 8),
    both_ends=st.booleans(),
    overlap=st.sampled_from([0.0, 0.4, "max"]),
)
def test_any_cut_matches_the_reference(shape, scale, both_ends, overlap):
    z = np.random.default_rng(shape).standard_normal((1, *shape))
    assert_matches_the_reference(z, z, [scale], [2], both_ends=both_ends, overlap=overlap)


def test_a_large_surface_goes_through_in_slabs_with_eight_default_scales(rng):
    z = rng.standard_normal((1, 300, 310))
    assert_matches_the_reference(z, z, [70], [2])
    scales = fts.mfdfa2d(z, q=2, both_ends=False).s.values
    assert (scales.size, scales[0], scales[-1]) == (8, 10, 75)


def test_white_noise_gives_one(rng):
    h = fts.hurst(rng.standard_normal((40, 128, 128)), "mfdfa2d")
    assert h.std() / 40**0.5 < 0.0075  # the tolerance is four standard errors or more
    assert h.mean().item() == pytest.approx(1, abs=0.03)


def test_the_cascade_gives_its_formula():
    z, q = fts.generate.cascade_surface(1024), np.arange(-5, 6)
    exponents = fts.fit(fts.mfdfa2d(z, [64, 128, 256], q))
    np.testing.assert_allclose(exponents.h.squeeze(), fts.theory.h(z, q), atol=0.07)
    assert fts.singularity_spectrum(exponents).D.sel(q=0).item() == pytest.approx(2)


def test_exponents_ignore_the_unit_an_offset_and_the_order_of_the_axes(rng):
    z = rng.standard_normal((60, 70))
    z[:25, :25] = 0.1
    cube = fts.mfdfa2d(np.stack([z, 1e-170 * z, 3e170 * z, z + 1e5]), q=Q)
    assert cube.n_flat.sel(s=10).values.ravel().tolist() == [16] * 4  # 2 × 2 squares, from each corner
    h = fts.fit(cube).h
    np.testing.assert_allclose(h[1:], [h[0]] * 3, atol=1e-7)
    np.testing.assert_allclose(fts.mfdfa2d(z.T, q=Q).F, cube.F[:1])


def test_named_axes_and_bad_surfaces(rng):
    z = xr.DataArray(rng.standard_normal((50, 4, 50)), dims=("lat", "day", "lon"))
    z[:, 1], z[:, 2], z[::7, 3] = 1.0, np.nan, np.nan
    cube = fts.mfdfa2d(z, dim=("lat", "lon"))
    assert cube.status.values.tolist() == ["ok", "constant", "empty", "too short"]
    np.testing.assert_allclose(cube.F.isel(day=0), fts.mfdfa2d(z[:, 0].values).F[0])
    assert fts.mfdfa2d(rng.standard_normal((20, 500))).status.item() == "too short"
    with pytest.raises(ValueError, match=r"day 2 has a missing value at position \(0, 0\)"):
        fts.mfdfa2d(z, dim=("lat", "lon"), gaps="raise")
    with pytest.raises(ValueError, match="gaps='join' is not known"):
        fts.mfdfa2d(z, gaps="join")
