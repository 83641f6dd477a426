"""The rules that every time-domain fluctuation method keeps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fts_engine as fts
from tests.naive import time_domain as naive

METHODS = ["fa", "haar", "rescaled_range", "cma", "bma", "mdfa", "structure_function"]
ORDERS = {"haar": [0, 1, 3], "mdfa": [0, 2]}
Q = [-2, 0, 2]

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")


def assert_matches_the_reference(name, given_as, x, scales, rtol=1e-9, **cuts):
    orders = {"order": ORDERS[name]} if name in ORDERS else {}
    cube = getattr(fts, name)(given_as, scales, Q, **orders, **cuts)
    assert cube.F.dims == ("series", "q", "s", "order")
    found = cube.compute()
    for order in cube.order.values.tolist():
        options = {**cuts, **({"order": order} if orders else {})}
        expected = [naive.fluctuation(getattr(naive, name), row, scales, Q, **options) for row in x]
        np.testing.assert_allclose(found.F.sel(order=order), expected, rtol=rtol)
        counts = [[len(getattr(naive, name)(row, s, **options)) for s in scales] for row in x]
        np.testing.assert_array_equal(found.n_segments.sel(order=order), counts)
    return cube


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("name", METHODS)
def test_matches_the_reference_on_every_library(library, rng, name, gaps):
    x = 2 + rng.standard_normal((3, 200))
    if gaps:
        x[0, [0, 1, 60, 61, 150, 199]] = np.nan
    cube = assert_matches_the_reference(name, library(x), x, [7, 67, 201])
    assert (cube.F.chunks is not None) == (library.name == "dask")


@given(
    name=st.sampled_from(METHODS),
    length=st.integers(40, 120),
    scale=st.integers(2, 20).map(lambda half: 2 * half + 1),
    both_ends=st.booleans(),
    overlap=st.sampled_from([0.0, 0.4, "max"]),
    holes=st.lists(st.integers(0, 39), max_size=3),
)
def test_any_cut_matches_the_reference(name, length, scale, both_ends, overlap, holes):
    x = np.random.default_rng(length).standard_normal((2, length))
    x[1, holes] = np.nan
    assert_matches_the_reference(name, x, x, [scale], both_ends=both_ends, overlap=overlap)


@pytest.mark.parametrize("name", METHODS)
def test_exponents_do_not_depend_on_the_unit(rng, name):
    x = rng.standard_normal(1000)
    x[100:160] = 0.0
    h = fts.fit(getattr(fts, name)([x, 1e-170 * x, 3e170 * x], q=Q)).h
    np.testing.assert_allclose(h[1:], [h[0], h[0]], atol=1e-9)


@pytest.mark.parametrize("name", METHODS)
def test_works_through_hurst_spectrum_and_pool_beside_bad_series(rng, name):
    x = [*rng.standard_normal((2, 2000)), np.ones(2000), np.arange(5.0), [np.inf] * 2000]
    cube = getattr(fts, name)(x)
    assert cube.status.values.tolist() == ["ok", "ok", "constant", "too short", "infinite"]
    assert np.isfinite(fts.singularity_spectrum(cube).width).values.ravel().tolist() == [True] * 2 + [False] * 3
    np.testing.assert_allclose(fts.hurst(x, method=name), fts.fit(cube).h.sel(q=2).squeeze("order"))
    np.testing.assert_allclose(fts.pool(cube).F.sel(q=2) ** 2, (cube.F[:2].sel(q=2) ** 2).mean("series"))


@pytest.mark.parametrize("offset", [0.0, 1e6])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("name", "flat"), [("haar", 7), ("cma", 8), ("mdfa", 9), ("rescaled_range", 9)])
def test_a_constant_stretch_is_flat_and_nothing_else(rng, name, flat, dtype, offset):
    x = (rng.standard_normal(990) + (offset if dtype is np.float64 else offset / 1e4)).astype(dtype)
    x[110:209] = x[110]  # nine segments of 11; a Haar wavelet takes three, and a moving average two
    cube = getattr(fts, name)(x, [11], both_ends=False)
    assert cube.n_flat.item() == flat


@pytest.mark.parametrize("name", ["fa", "haar", "structure_function"])
def test_sums_that_cancel_in_decimal_data_are_flat(rng, name):
    whole = rng.integers(-3, 4, 600)
    whole = np.concatenate([whole, -whole])
    exact, rounded = getattr(fts, name)([whole, 0.1 * whole], [2, 3]).n_flat.values
    assert exact.min() > 0
    np.testing.assert_array_equal(rounded, exact)


@pytest.mark.parametrize("name", ["fa", "haar", "cma", "bma"])
def test_running_sums_keep_their_digits_on_long_offset_data(rng, name):
    x = 1e9 + np.cumsum(rng.standard_normal(2**18))  # a plain sum of its profile would keep about three digits
    options = {"order": 1} if name == "haar" else {}
    sampled = np.where(np.arange(x.size) % 2**14 < 100, x, np.nan)
    sampled[2**14 : 2**17] = x[2**14 : 2**17]
    found = getattr(fts, name)(sampled, [21], 0, both_ends=False, **options).F.item()
    expected = naive.fluctuation(getattr(naive, name), sampled, [21], [0], both_ends=False, **options).item()
    assert found == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("trend", [0, 1e2, 1e4, 1e6])
def test_mdfa_keeps_its_digits_where_the_profile_dwarfs_the_residuals(rng, trend):
    x = rng.standard_normal(3000) + trend * np.linspace(-1, 1, 3000)
    expected = naive.fluctuation(naive.mdfa, x, [21, 300], Q, order=2)
    np.testing.assert_allclose(fts.mdfa(x, [21, 300], Q, 2).F.squeeze(), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "hursts", "allowed"),
    [
        *((name, [0.3, 0.5, 0.7], 0.03) for name in ("haar", "cma", "mdfa")),
        *((name, [0.3, 0.5, 0.7], 0.06) for name in ("fa", "bma")),
        ("rescaled_range", [0.5, 0.7], 0.06),
    ],
)
def test_default_settings_recover_the_exponent_of_fgn(name, hursts, allowed):
    h = fts.hurst(fts.generate.fgn(16384, hursts, size=12, seed=1), name)
    assert (abs(h.mean("series") - h.hurst) < allowed + 3 * h.std("series") / 12**0.5).all()


@pytest.mark.parametrize("name", ["haar", "mdfa", "dfa"])
@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_order_m_ignores_a_trend_of_degree_m_minus_one(rng, name, order):
    x, t = rng.standard_normal(2000), np.linspace(-1, 2, 2000)
    trended = [x, x + 1e3 * t ** (order - 1), x + 1e5 * t**order]
    plain, ignored, seen = getattr(fts, name)(trended, q=2, order=order, engine="portable").F
    np.testing.assert_allclose(ignored, plain, rtol=1e-8)
    assert seen[0, -1] > 2 * plain[0, -1]


def test_a_pure_trend_is_flat_for_haar_of_the_next_order():
    cube = fts.haar(0.3 * np.linspace(-1, 2, 3000) ** 2, q=2, order=[2, 3])
    assert (cube.n_flat.sel(order=2) == 0).all()
    np.testing.assert_array_equal(cube.n_flat.sel(order=3), cube.n_segments.sel(order=3))


def test_cma_has_odd_scales_only(rng):
    x = rng.standard_normal(500)
    scales = fts.cma(x).s.values
    assert (scales % 2 == 1).all()
    assert scales[[0, -1]].tolist() == [11, 249]
    with pytest.raises(ValueError, match="holds 16; a centred window needs a middle value"):
        fts.cma(x, [11, 16])


def test_rescaled_range_of_a_record_longer_than_a_slab(rng):
    x = rng.standard_normal((1, 70_000))
    assert_matches_the_reference("rescaled_range", x, x, [5000, 66_000])


def test_anis_lloyd_makes_white_noise_follow_the_square_root(rng):
    scales = np.array([4, 10, 50])
    x = rng.standard_normal((100, 2000))
    ratio = fts.rescaled_range(x, scales, 1, anis_lloyd=True).F.values[:, 0, :, 0] / np.sqrt(np.pi * scales / 2)
    assert (np.abs(ratio.mean(axis=0) - 1) < 4 * ratio.std(axis=0) / 10).all()


def test_structure_function_is_exact_on_the_binomial_cascade():
    x = 0.25 ** (ones := np.bitwise_count(np.arange(2**16))) * 0.75 ** (16 - ones)
    cube = fts.structure_function(x, 2 ** np.arange(15), np.arange(-10, 11))
    np.testing.assert_allclose(cube.Z.squeeze(), (0.25**cube.q + 0.75**cube.q) ** (16 - np.log2(cube.s)), rtol=1e-11)
    tau = fts.singularity_spectrum(cube).tau.squeeze()
    np.testing.assert_allclose(tau, -np.log2(0.25**cube.q + 0.75**cube.q), atol=1e-11)


def test_partition_function_counts_the_boxes_of_the_cantor_set():
    x = np.ones(1)
    for _ in range(6):
        x = np.concatenate([x, 0 * x, x]) / 2
    z = fts.structure_function(x, [1, 3, 9], [-1, 0, 1]).Z.squeeze()
    np.testing.assert_allclose(z, [[64**2, 32**2, 16**2], [64, 32, 16], [1, 1, 1]])


@pytest.mark.parametrize("name", METHODS)
def test_sunspots_give_finite_exponents(sunspots, name):
    assert np.isfinite(fts.fit(getattr(fts, name)(sunspots, q=Q)).h).all()
