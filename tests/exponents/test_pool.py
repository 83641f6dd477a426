import numpy as np
import pytest
import xarray as xr

import fts_engine as fts
from tests.naive import fluctuation as naive

SCALES = [10, 60, 250]
Q = [-50, -2, 0, 1e-6, 2, 50]


@pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")
def test_pools_the_segments_before_the_root(rng):
    rows = [unit * rng.standard_normal(length) for unit, length in [(1, 700), (1e8, 200), (1e-8, 450)]]
    rows[0][100:200] = 1.0
    pooled = fts.pool(fts.mfdfa([*rows, np.ones(300)], SCALES, Q), "series")
    variances = [np.concatenate([naive.dfa_variances(row, s, 1) for row in rows]) for s in SCALES]
    np.testing.assert_allclose(pooled.F[..., 0], [[naive.q_mean(each, q) for each in variances] for q in Q], rtol=1e-9)
    assert pooled.n_segments.values.ravel().tolist() == [len(each) for each in variances]
    assert pooled.n_series == 3


def test_pooling_in_steps_equals_pooling_at_once(rng):
    cube = fts.mfdfa(xr.DataArray(rng.standard_normal((2, 3, 600)), dims=["patient", "channel", "time"]), SCALES, Q)
    by_channel = fts.pool(cube, "patient")
    assert by_channel.F.dims == ("channel", "q", "s", "order")
    xr.testing.assert_allclose(fts.pool(by_channel), fts.pool(cube), rtol=1e-10)
    with pytest.raises(ValueError, match=r"dim='q' .*\['patient', 'channel'\]"):
        fts.pool(cube, "q")


@pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")
def test_covariances_of_opposite_sign_cancel(rng):
    x, noise = rng.standard_normal((2, 2, 600))
    y = np.array([[1.0], [-0.6]]) * x + noise
    gap = [np.nan]
    expected = fts.dcca(np.r_[x[0], gap, x[1]], np.r_[y[0], gap, y[1]], SCALES, [-2, 1, 2]).isel(series=0)
    pooled = fts.pool(fts.dcca(x, y, SCALES, [-2, 1, 2]))
    np.testing.assert_allclose(pooled.F, expected.F, rtol=1e-9)
    np.testing.assert_array_equal(pooled["sign"], expected["sign"])
