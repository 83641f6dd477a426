"""Signs and magnitudes of the increments."""

import numpy as np
import pytest
import xarray as xr

import fts_engine as fts
from tests.naive import fluctuation as naive

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")


def test_matches_the_reference_on_every_library(library, rng):
    x, scales = rng.standard_normal((3, 200)).round(1), [10, 20, 40]
    x[1, 80] = np.nan
    found = fts.sign_magnitude(library(x), scales)
    assert (found.h.chunks is not None) == (library.name == "dask")
    for part, signal in (("sign", np.sign(np.diff(x))), ("magnitude", np.abs(np.diff(x)))):
        own = found.sel(part=part).compute().squeeze()
        walks = np.nancumsum(signal - np.nanmean(signal, axis=1, keepdims=True), axis=1) + 0 * signal
        f = np.array([naive.mfdfa(walk, scales, [2], 2)[0] for walk in walks])
        np.testing.assert_array_equal(own.signal, signal)
        np.testing.assert_allclose(own.integrated, walks, atol=1e-12)
        np.testing.assert_allclose(own.F, f, rtol=1e-9)
        np.testing.assert_allclose(own.h, np.polyfit(np.log(scales), np.log(f.T), 1)[0] - 1, atol=1e-9)


def test_volatility_shows_in_the_magnitudes_alone(rng):
    volatility = 10 + fts.generate.fgn(4096, 0.8, size=30, seed=1)
    steps = volatility * rng.choice([-1, 1], volatility.shape)
    h = fts.sign_magnitude(steps, difference=False, s_range=(32, 512)).h.squeeze()
    assert (abs(h.mean("series") - [0.5, 0.8]) < 4 * h.std("series") / 30**0.5).all()


def test_labels_units_and_bad_series(rng):
    walk = np.cumsum(rng.standard_normal(500))
    rows = [walk, 1e-170 * walk, np.cumsum(rng.choice([-1, 1], 500)), np.r_[walk[1:], np.inf]]
    x = xr.DataArray(np.transpose(rows), {"day": np.arange(1000, 1500)}, ("day", "stock"))
    found = fts.sign_magnitude(x, dim="day")
    assert found.status.values.tolist() == [["ok", "ok"], ["ok", "ok"], ["ok", "constant"], ["infinite", "infinite"]]
    assert found.day[0] == 1001
    np.testing.assert_allclose(found.h[1], found.h[0])


def test_sunspots_give_finite_exponents(sunspots):
    assert np.isfinite(fts.sign_magnitude(sunspots).h).all()
