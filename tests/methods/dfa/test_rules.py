"""The rules on flat segments, bad series, gaps, summing and arguments."""

import numpy as np
import pytest

import fts_engine as fts
from tests.naive import fluctuation as naive

engines = pytest.mark.parametrize("engine", ["portable", "fused"])


@engines
@pytest.mark.parametrize("level", [0.0, 0.1, 1e6 + 0.1])
def test_a_flat_run_is_counted_and_left_out_for_negative_q(engine, level, rng):
    x = rng.standard_normal(2**14)
    x[1000:1040] = level
    cube = fts.mfdfa(x, [10, 20, 80], [-5, 0, 2], both_ends=False, engine=engine)
    assert cube.n_flat.values.ravel().tolist() == [4, 2, 0]
    np.testing.assert_allclose(cube.F[0, ..., 0], naive.mfdfa(x, [10, 20, 80], [-5, 0, 2], 1, False), rtol=1e-9)


@engines
def test_an_interpolated_stretch_is_flat_from_the_order_that_removes_it(engine, rng):
    x = rng.standard_normal(1000)
    x[200:400] = np.linspace(0.3, 1.7, 200)
    cube = fts.mfdfa(x, [10, 100], [-2], order=[1, 2], both_ends=False, engine=engine)
    assert cube.n_flat.values[0].tolist() == [[0, 20], [0, 2]]


@engines
def test_bad_series_get_a_status_and_one_warning(engine, rng):
    good = rng.standard_normal(500)
    x = {"good": good, "none": [], "gone": [np.nan] * 50, "same": [2] * 500, "inf": [np.inf, *good], "few": good[:7]}
    with pytest.warns(fts.SeriesWarning, match=r"5 of 6 series.*2 empty \(series none; series gone\)") as caught:
        cube = fts.mfdfa(x, [10, 50], engine=engine)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert cube.status.values.tolist() == ["ok", "empty", "empty", "constant", "infinite", "too short"]
    assert cube.F[1:].isnull().all()
    np.testing.assert_allclose(cube.F[0], fts.mfdfa(good, [10, 50], engine=engine).F[0], rtol=1e-12)


@engines
def test_a_scale_without_a_segment_gives_nan_there_alone(engine, rng):
    x = rng.standard_normal(300)
    x[150] = np.nan
    cube = fts.dfa(x, [10, 150, 151, 10**12], engine=engine)
    assert cube.n_segments.values.ravel().tolist() == [58, 2, 0, 0]
    assert cube.F.isnull().values.ravel().tolist() == [False, False, True, True]
    assert cube.status == "ok"


@pytest.mark.parametrize("method", ["mfdfa", "fa", "haar", "rescaled_range", "cma", "bma", "mdfa", "highpass_dfa"])
def test_scales_far_beyond_the_data_cost_nothing(method, rng):
    x, analyse = rng.standard_normal(300), getattr(fts, method)
    cube = analyse(x, [11, 21, 10**12 + 1, 10**13 + 1])
    np.testing.assert_allclose(cube.F[:, :, :2], analyse(x, [11, 21]).F, rtol=1e-9)
    assert cube.F[:, :, 2:].isnull().all()


def test_gaps_raise_names_the_place_and_allows_padding(rng):
    x = {"padded": [np.nan, *rng.standard_normal(99), np.nan], "broken": rng.standard_normal(100)}
    assert (fts.dfa(x, gaps="raise").status == "ok").all()
    x["broken"][42] = np.nan
    with pytest.raises(ValueError, match="series broken has a missing value at position 42"):
        fts.dfa(x, gaps="raise")


@engines
@pytest.mark.parametrize("times", [-2, -1, 1, 2])
def test_integrate_sums_first_and_fit_takes_it_off(engine, times, rng):
    x = summed = rng.standard_normal(2000)
    for _ in range(abs(times)):
        summed = np.cumsum(summed - summed.mean()) if times > 0 else np.diff(summed)
    cube, by_hand = (
        fts.mfdfa(x, [10, 70], order=2, integrate=times, engine=engine),
        fts.mfdfa(summed, [10, 70], order=2),
    )
    np.testing.assert_allclose(cube.F, by_hand.F, rtol=1e-9)
    np.testing.assert_allclose(fts.fit(cube).h, fts.fit(by_hand).h - times, atol=1e-9)


def test_defaults(rng):
    cube = fts.mfdfa(rng.standard_normal(4000))
    assert cube.q.values.tolist() == [k / 2 for k in range(-10, 11)]
    assert (cube.s[0], cube.s[-1], cube.order.item()) == (10, 1000, 1)
    assert cube.attrs.items() >= {"method": "mfdfa", "engine": "fused", "fts_version": fts.__version__}.items()
    assert fts.dfa(rng.standard_normal(4000)).F.sizes["q"] == 1


def test_a_short_record_does_not_cut_the_others_range(rng):
    x = [rng.standard_normal(length) for length in (4000, 3600, 200)]
    with pytest.warns(fts.SeriesWarning, match="different ranges"):
        exponents = fts.fit(fts.dfa(x))
    assert exponents.s_max.values.ravel()[:2].tolist() == [900, 900]
    assert 40 < exponents.s_max[2] <= 50


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scales": [3, 10], "order": 2}, "scales holds 3; .* at least 4"),
        ({"scales": [10.5]}, "scales holds 10.5"),
        ({"scales": []}, r"scales=\[\]"),
        ({"q": [1, np.nan]}, "q=.*finite"),
        ({"order": -1}, "order holds -1"),
        ({"overlap": 1}, "overlap=1 .* or 'max'"),
        ({"gaps": "drop"}, "gaps='drop' .* 'split', 'join', 'raise'"),
        ({"integrate": 0.5}, "integrate=0.5"),
        ({"both_ends": "no"}, "both_ends='no'"),
        ({"engine": "gpu"}, "engine='gpu'"),
        ({"backend": "cuda"}, "backend='cuda' .* 'cupy'"),
        ({"backend": "array_api_strict", "engine": "fused"}, "NumPy blocks only"),
        ({"dim": "t"}, "dim='t' needs a DataArray"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    import dask.array as da

    with pytest.raises(ValueError, match=message):
        fts.mfdfa(da.zeros((10**6, 1000), chunks=(10**5, -1)), **arguments)
