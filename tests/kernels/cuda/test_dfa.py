"""The CUDA twin of MF-DFA against the extended-precision reference, and against the CPU's rules."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fts_engine as fts
from tests.cupy_double.emulation import ORDERS
from tests.helpers import HAS_GPU, quiet
from tests.methods.dfa.test_accuracy import SCALES, Q, hard_series
from tests.naive import fluctuation as naive

pytestmark = [quiet, pytest.mark.gpu]


@pytest.fixture
def on_device(cupy, request):
    """`mfdfa` by the twin: on a GPU, or else in emulation with bounds checked."""
    if not HAS_GPU:
        request.getfixturevalue("emulation").thread_order = ORDERS[len(request.node.name) % len(ORDERS)]

    def mfdfa(*arguments, **options):
        cube = fts.mfdfa(*arguments, **options, backend="cupy")
        assert cube.engine == "cuda"
        return cube

    return mfdfa


@pytest.mark.parametrize("kind", hard_series())
@pytest.mark.parametrize("orders", [[2], [1, 2, 3], [4, 7]], ids=str)
def test_nine_digits(kind, orders, on_device):
    x = hard_series()[kind]
    cube = on_device(x, SCALES, Q, orders)
    expected = np.stack([naive.mfdfa(x, SCALES, Q, order) for order in orders], axis=-1)
    np.testing.assert_allclose(cube.F[0], expected, rtol=1e-9)
    assert not cube.n_flat.any()


@pytest.mark.parametrize("kind", hard_series())
@pytest.mark.parametrize("overlap", [0.5, "max"])
def test_nine_digits_with_overlap(kind, overlap, on_device):
    x, scales = hard_series()[kind][4800:5300], [9, 10, 11, 12, 13, 64, 301]
    cube = on_device(x, scales, Q, 2, overlap=overlap)
    np.testing.assert_allclose(cube.F[0, ..., 0], naive.mfdfa(x, scales, Q, 2, overlap=overlap), rtol=1e-9)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(
    seed=st.integers(0, 2**32),
    lengths=st.lists(st.integers(5, 700), min_size=1, max_size=4),
    scales=st.sets(st.integers(9, 400), min_size=1, max_size=4).map(sorted),
    q=st.sets(st.sampled_from([-7, -4, -3, -2, -1, -1e-4, 0, 0.25, 1, 2, 3, 5, 7]), min_size=1).map(sorted),
    order=st.integers(1, 7),
    both_ends=st.booleans(),
    overlap=st.sampled_from([0.0, 0.0, 0.3, 0.95]),
    missing=st.sampled_from([0, 0.005, 0.1]),
)
def test_any_batch_matches_the_reference(seed, lengths, scales, q, order, both_ends, overlap, missing, on_device):
    rng = np.random.default_rng(seed)
    rows = [np.where(rng.random(length) < missing, np.nan, rng.standard_normal(length)) for length in lengths]
    cube = on_device(rows, scales, q, order, both_ends, overlap)
    expected = [naive.mfdfa(row, scales, q, order, both_ends, overlap) for row in rows]
    counts = [[len(naive.segment_starts(row, s, both_ends, overlap)) for s in scales] for row in rows]
    np.testing.assert_allclose(cube.F[..., 0], expected, rtol=1e-9)
    np.testing.assert_array_equal(cube.n_segments[..., 0], counts)


@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        (np.float64, {}),
        (np.float32, {}),
        (np.float64, {"q": 1, "integrate": 1}),
        (np.float64, {"q": 2, "integrate": -1}),
    ],
)
def test_flat_segments_units_and_bad_series_follow_the_cpus_rules(dtype, options, on_device, rng):
    x = rng.standard_normal((9, 400))
    x[0, 50:150], x[1, 100:300] = 0.7, np.arange(200) / 3
    x[2], x[3], x[4, 7], x[5, 8:] = 1.0, np.nan, np.inf, np.nan
    x[6:] *= [[1e-300], [1e300], [1]] if dtype == np.float64 else 1e20
    x[8, ::13] = np.nan
    arguments = (x.astype(dtype), [10, 13, 70, 500])
    found, expected = (mfdfa(*arguments, order=[1, 2], **options) for mfdfa in (on_device, fts.mfdfa))
    assert expected.n_flat.any()
    xr.testing.assert_allclose(found, expected, rtol=1e-9, atol=0)


def test_a_long_record_with_gaps_and_segments_beyond_shared_memory(on_device, sunspots):
    arguments = (sunspots[4000:24000], [16, 2048, 2049, 4096, 4097, 9000], [-4, 0, 3], 2)
    xr.testing.assert_allclose(on_device(*arguments), fts.mfdfa(*arguments), rtol=1e-9, atol=0)


def test_a_series_gives_the_same_digits_in_any_batch(on_device, rng):
    x = rng.standard_normal((3, 900))
    x[0, 400] = np.nan
    np.testing.assert_array_equal(on_device(x, [10, 99]).F[2], on_device(x[2], [10, 99]).F[0])


@pytest.mark.parametrize("order", [0, [0, 2], 8])
def test_other_orders_go_to_the_portable_path(order, cupy, rng):
    x = rng.standard_normal(300)
    cube = fts.mfdfa(cupy.asarray(x), [12, 50], order=order)
    assert cube.engine == "portable"
    np.testing.assert_allclose(cube.F, fts.mfdfa(x, [12, 50], order=order).F, rtol=1e-9)
