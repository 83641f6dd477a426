"""Intervals for h(q), the width and the log-cumulants."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

import fts_engine as fts
from fts_engine.inference.intervals.calibration import KERNELS
from fts_engine.kernels.fluctuation.dfa import dfa_variances
from fts_engine.kernels.inference.resampling import STRETCHES, resampled_logs, stretch_moments
from fts_engine.kernels.records import screen
from fts_engine.kernels.segments import Cuts
from tests.helpers import fgn, forbid_computing, quiet
from tests.naive import fluctuation as naive

Q = [-2, 0, 2, 3]
SMALL = {"q": Q, "scales": [8, 16, 32, 64], "seed": 1}


@np.errstate(all="ignore")  # as in the engine
def test_a_resample_pools_the_segments_of_the_stretches_drawn(rng):
    x, scales, q = rng.normal(size=1000), (7, 50, 200), np.array([-3, 0, 1e-4, 2, 40])
    kernel = partial(dfa_variances, orders=(1,), cuts=Cuts(both_ends=False))
    found = stretch_moments(screen(x[None], np), np, kernel=kernel, scales=scales, q=q, integrate=0, passes=1)
    times = rng.integers(1, 4, (2, STRETCHES))
    logs = resampled_logs({name: part[0] for name, part in found.items()}, q, times)
    expected = np.empty(logs.shape)
    for draw, place, scale in np.ndindex(logs.shape):
        sizes = np.sqrt(naive.dfa_variances(x, scales[scale], 1, both_ends=False))
        drawn = np.repeat(sizes, times[draw, (STRETCHES * (np.arange(sizes.size) + 0.5) / sizes.size).astype(int)])
        expected[draw, place, scale] = (
            np.log(np.mean(drawn ** q[place])) / q[place] if q[place] else np.log(drawn).mean()
        )
    np.testing.assert_allclose(logs - logs[0, 0, 0], expected - expected[0, 0, 0], atol=1e-9)  # in any unit


@quiet
@pytest.mark.parametrize("method", KERNELS)
def test_the_estimates_are_those_of_the_method(method):
    x, options = fgn(512, 0.7), {"q": [0, 1, 2], "scales": [9, 17, 33] if method == "cma" else [8, 16, 32]}
    x[0, 300] = np.nan
    found, cube = fts.bootstrap(x, method, seed=1, **options), getattr(fts, method)(x, **options).squeeze("order")
    np.testing.assert_allclose(found.h, fts.fit(cube).h)
    np.testing.assert_allclose(found.width, fts.singularity_spectrum(cube).width, atol=1e-9)
    assert ((found.low < found.h) & (found.h < found.high)).all()
    for name in {"c1", "c2"} & {*found.data_vars, *cube.data_vars}:
        np.testing.assert_allclose(found[name], cube[name], atol=1e-9)


@quiet
@pytest.mark.parametrize("lambda2", [0, 0.05])
def test_intervals_cover(lambda2):
    found = fts.bootstrap(fts.generate.mrw(2048, lambda2, size=100, seed=3), q=Q, seed=1, scales=2 ** np.arange(4, 10))
    truth = 0.5 + lambda2 * (1 - found.q / 2)
    assert ((found.low < truth) & (truth < found.high)).mean("series").min() > 0.95 - 3 * (0.05 * 0.95 / 100) ** 0.5
    assert ((found.high - found.low).mean("series") < 2 * (2 * 1.96 * found.h.std("series"))).all()


@quiet
def test_every_library_gives_the_same_and_bad_series_a_status(library):
    x = fgn(512, 0.6, 3)
    x[1] = 1.0
    found = fts.bootstrap(library(x), **SMALL).compute()
    assert found.status.values.tolist() == ["ok", "constant", "ok"]
    assert found.width_high[1].isnull()
    np.testing.assert_allclose(found.low[2], fts.bootstrap(x[2], **SMALL).low[0], rtol=1e-7)


@quiet
def test_orders_levels_and_laziness():
    x = fts.generate.fgn(512, 0.6, size=2, seed=1, chunks=1)
    with forbid_computing():
        both = fts.bootstrap(x, order=[1, 2], **SMALL)
    xr.testing.assert_allclose(both.high.sel(order=1).compute(), (usual := fts.bootstrap(x.compute(), **SMALL)).high)
    assert (fts.bootstrap(x.compute(), level=0.5, **SMALL).high < usual.high).all()


@pytest.mark.parametrize(("options", "message"), [({"method": "wtmm"}, "wavelet_leaders"), ({"level": 95}, "level")])
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        fts.bootstrap(np.arange(100.0), **options)
