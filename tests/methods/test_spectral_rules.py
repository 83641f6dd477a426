"""What holds for every spectral and wavelet method alike."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fts_engine as fts
from tests.helpers import fgn, quiet

METHODS = ["spectrum", "autocorrelation", "whittle", "wtmm", "wavelet_leaders", "highpass_dfa"]
CUBES = [fts.wtmm, fts.wavelet_leaders, fts.highpass_dfa]
TRANSFORMS = [fts.cwt, fts.wtmm_skeleton, fts.detrend.fourier, fts.detrend.svd, fts.detrend.emd]


@pytest.fixture(scope="module")
def sunspots(shared_data):
    values = np.loadtxt(shared_data / "sunspots.csv", delimiter=";", usecols=4)
    return np.where(values < 0, np.nan, values)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=5)
@given(exponent=st.integers(-200, 200), sign=st.sampled_from([-1, 1]), offset=st.floats(-1000, 1000))
def test_the_exponent_does_not_depend_on_the_unit(method, exponent, sign, offset):
    x = fgn(2048, 0.8)
    with np.errstate(over="ignore"):
        changed = fts.hurst(sign * 10.0**exponent * (x + offset), method)
    assert changed.item() == pytest.approx(fts.hurst(x, method).item(), abs=1e-8)


@pytest.mark.parametrize(
    ("method", "hurst", "allowed"),
    [
        *[(method, hurst, 0.06) for method in ("spectrum", "wavelet_leaders", "highpass_dfa") for hurst in (0.3, 0.7)],
        ("wtmm", 0.7, 0.06),
        ("whittle", 0.3, 0.03),
        ("autocorrelation", 0.7, 0.1),
    ],
)
def test_bias_on_fgn(method, hurst, allowed):
    """A small sample; benchmarks/methods.py holds 200 series to the same limits."""
    h = fts.hurst(fgn(16384, hurst, 12), method).values
    assert h.mean() == pytest.approx(hurst, abs=allowed + 3 * h.std() / 12**0.5)


@quiet
@pytest.mark.parametrize("method", CUBES)
def test_a_cube_does_not_depend_on_its_batch(library, method):
    x = fgn(700, 0.7, 5)
    x[1, :30] = x[1, 500:] = x[2, 100:110] = np.nan
    x[3], x[4, 1:] = 2.0, np.nan
    options = {"scales": [4, 16], "q": [-2, 2], "gaps": "join"}
    cube = method(library(x), **options).compute()
    np.testing.assert_allclose(cube.F[:3], [method(row[~np.isnan(row)], **options).F[0] for row in x[:3]], rtol=1e-9)
    assert cube.status.values.tolist() == ["ok"] * 3 + ["constant", "too short"]


@quiet
@pytest.mark.parametrize("method", CUBES)
def test_integrate_is_taken_off_again(method):
    x = fgn(4096, 0.7)[0]
    found = fts.hurst(np.append(0, x.cumsum()), method.__name__, integrate=-1)
    assert found.item() == pytest.approx(1 + fts.hurst(x, method.__name__).item(), abs=1e-9)


@quiet
@pytest.mark.parametrize("method", CUBES + TRANSFORMS)
@pytest.mark.parametrize("x", [[], [1.0], [1.0, np.inf, 2.0], [np.nan] * 40, [3.0] * 40])
def test_useless_input_has_a_status(method, x):
    options = {"details": True} if method.__module__.endswith("detrend") else {}
    assert method(x, **options).status.item() != "ok"


@pytest.mark.parametrize("method", METHODS)
def test_sunspots_give_an_exponent_or_advice(method, sunspots):
    if method != "wavelet_leaders":
        with pytest.raises(ValueError, match="gaps='join'"):
            fts.hurst(sunspots, method)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        h = fts.hurst(sunspots, method, gaps="split" if method == "wavelet_leaders" else "join").item()
    assert 0.6 < h < 1.3
    assert any("integrate=-1" in str(each.message) for each in caught) == (method in ("whittle", "autocorrelation"))


def test_the_solar_cycle_is_found_across_the_missing_days(sunspots):
    result = fts.detrend.fourier(sunspots, max_cycles=1, details=True)
    assert 10.5 < result.period.item() / 365.25 < 11.5
    np.testing.assert_array_equal(result.detrended.isnull()[0], np.isnan(sunspots))
