"""Durations stand for numbers of values, and the step follows the data."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fts_engine as fts
from fts_engine.cli.main import main
from fts_engine.engine.inputs.batch import as_batch
from fts_engine.preprocess import coarse_grain, increments

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")
X = pd.Series(np.random.default_rng(1).normal(size=1200), pd.date_range("2020", periods=1200, freq="30min", name="t"))
SCALES, RANGE = (["4h", "8h", "1D"], [8, 16, 48]), (("290min", "2D"), (9.7, 96))
CALLS = {
    "scales": (lambda s: fts.fa(X, s), *SCALES),
    "timedeltas": (lambda s: fts.fa(X, s), [datetime.timedelta(hours=4), np.timedelta64(8, "h"), 48], SCALES[1]),
    "an index of them": (lambda s: fts.fa(X, s), pd.to_timedelta(SCALES[0]), SCALES[1]),
    "odd scales": (lambda s: fts.cma(X, s), SCALES[0], [9, 17, 49]),
    "leaders": (lambda s: fts.wavelet_leaders(X, s), ["4h", "8h"], [8, 16]),
    "fit": (lambda r: fts.fit(fts.fa(X), r), *RANGE),
    "small scales": (lambda r: fts.hurst(X, "fa", r), ("2h", "8h"), (4, 16)),
    "named ranges": (lambda r: fts.hurst(X, "fa", {"a": r}), ("2h", "8h"), (4, 16)),
    "surrogate test": (lambda r: fts.surrogate_test(X, "shuffle", "width", 3, 1, s_range=r), *RANGE),
    "lags": (lambda r: fts.autocorrelation(X, r[1], r), *RANGE),
    "windows": (lambda w: fts.rolling(X, *w, "fa"), ("10D", "1D"), (480, 48)),
    "continuous": (lambda w: fts.continuous_dfa(X, *w[:1], window=w[1]), (["4h"], "2D"), ([8], 96)),
    "blocks": (lambda b: fts.extremes.block_maxima(X, b), "1D", 48),
    "block size": (lambda b: fts.surrogates.block_shuffle(X, b, seed=1), "1D", 48),
    "period": (lambda p: fts.detrend.fourier(X, p), "745min", 745 / 30),
    "lag": (lambda lag: increments(X, lag), "1h", 2),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_duration_stands_for_its_values(name):
    call, duration, values = CALLS[name]
    xr.testing.assert_allclose(call(duration), call(values))


def test_months_and_years():
    monthly = X.set_axis(pd.period_range("1900", periods=X.size, freq="M"))
    assert fts.fa(monthly, ["6 months", "365D", "10 years"]).s.values.tolist() == [6, 12, 120]
    assert fts.fit(fts.fa(monthly, range(4, 200)), ("365D", "3650D")).attrs["s_range"] == [12, 120]


@pytest.mark.parametrize(
    ("x", "scales", "message"),
    [
        (X.values, ["1h"], "step between the values is not known"),
        (X, "5min", "less than the step of 30 minutes"),
        (X, ["16"], "finite number"),
    ],
)
def test_durations_that_cannot_be_used(x, scales, message):
    with pytest.raises(ValueError, match=message):
        fts.fa(x, scales)


def test_on_the_command_line(tmp_path):
    X.to_csv(tmp_path / "x.csv")
    scales = "--method fa --q 2 --scales 2h:4D:x2,6h --s-range 4h 2D"
    main(["analyze", str(tmp_path / "x.csv"), *scales.split(), "--csv", str(tmp_path / "h.csv")])
    assert_allclose(pd.read_csv(tmp_path / "h.csv").h, fts.hurst(X, "fa", scales=[8, 12, 16, 32, 64]))


CHANGES = {
    "thinned": (lambda x: x[:, ::5], 5),
    "sliced": (lambda x: x[:, 100:700], 1),
    "coarsened": (lambda x: x.coarsen(time=4).mean(), 4),
    "joined": (lambda x: xr.concat([x] * 3, "time"), 1),
    "coarse, then thinned": (lambda x: coarse_grain(increments(x), 2)[:, ::3], 6),
}


@pytest.mark.parametrize("name", CHANGES)
def test_step_and_lengths_follow_the_data(tmp_path, name):
    change, factor = CHANGES[name]
    np.savetxt(tmp_path / "a.txt", X[:800]), np.savetxt(tmp_path / "b.txt", X[:500])
    fts.save(fts.read(tmp_path / "*.txt", sampling_rate=250), tmp_path / "x.zarr")
    lazy = change(fts.load(tmp_path / "x.zarr", lazy=True))
    assert_allclose(as_batch(lazy).sampling.seconds, factor / 250)
    assert as_batch(lazy).known_lengths().tolist() == as_batch(lazy.values).known_lengths().tolist()


def test_a_step_that_no_longer_holds_is_dropped(tmp_path, rng):
    np.savetxt(tmp_path / "a.txt", X)
    slow, fast = (fts.read(tmp_path / "a.txt", sampling_rate=rate) for rate in (1, 4))
    for x in fast[:, rng.random(X.size) < 0.5], xr.concat([slow, fast], "time"):
        assert as_batch(x).sampling is None
    hourly, daily = (fts.fa(X.set_axis(pd.date_range("2020", periods=X.size, freq=step))) for step in "hD")
    both = xr.concat([hourly, daily], "run", data_vars="all", coords="different", compat="equals")
    with pytest.raises(ValueError, match="step between the values is not known"):
        fts.fit(both, ("20D", "90D"))
    assert fts.fit(both.isel(run=1), ("20D", "90D")).attrs["s_range"][0] == 20
