"""MF-DFA against theory and against exponents computed elsewhere."""

import numpy as np
import pandas as pd
import pytest

import fts_engine as fts

engines = pytest.mark.parametrize("engine", ["portable", "fused"])

IHLEN_Q = [-5, -3, -1, 1, 3, 5]
IHLEN = {  # Ihlen 2012, Front. Physiol. 3:141
    "whitenoise": [0.4583, 0.4555, 0.4546, 0.4515, 0.4445, 0.4340],
    "monofractal": [0.7542, 0.7392, 0.7301, 0.7240, 0.7149, 0.7023],
    "multifractal": [1.4477, 1.3064, 1.0823, 0.8846, 0.6606, 0.5174],
}


@pytest.fixture(scope="module")
def heartbeats(shared_data):
    records = {path.stem: np.loadtxt(path) for path in sorted((shared_data / "rr").glob("*.txt"))}
    return {name: np.ma.masked_outside(values, 0.3, 2.0) for name, values in records.items()}


@pytest.mark.parametrize(("engine", "count"), [("portable", 2), ("fused", 12)])
def test_heartbeat_exponents(engine, count, heartbeats, shared_data):
    heartbeats = dict(list(heartbeats.items())[-count:])
    expected = pd.read_csv(shared_data / "rr_expected.csv", index_col="record").loc[list(heartbeats)]
    joined = fts.dfa(heartbeats, range(4, 65), gaps="join", engine=engine)
    split = fts.dfa(heartbeats, range(16, 65), engine=engine)
    h = fts.fit(fts.mfdfa(heartbeats, 2 ** np.arange(5, 14), [-3, 0, 3], order=2, gaps="join", engine=engine)).h
    found = {
        "alpha1_join": fts.fit(joined, (4, 16)).h,
        "alpha2_join": fts.fit(joined, (16, 64)).h,
        "alpha2_split": fts.fit(split).h,
        **{name: h.sel(q=q) for name, q in [("h_minus3", -3), ("h_0", 0), ("h_3", 3)]},
    }
    assert len(expected) == count
    for name, exponents in found.items():
        np.testing.assert_allclose(exponents.squeeze(), expected[name], rtol=0, atol=1e-5, err_msg=name)
    np.testing.assert_array_equal(split.n_values, expected.n_values - expected.n_outside_range)


@engines
def test_ihlens_table(engine, shared_data):
    x = {name: np.loadtxt(shared_data / "ihlen" / f"{name}.txt") for name in IHLEN}
    cube = fts.mfdfa(x, np.round(2 ** np.linspace(4, 10, 19)), IHLEN_Q, both_ends=False, engine=engine)
    np.testing.assert_allclose(fts.fit(cube).h[..., 0], list(IHLEN.values()), rtol=0, atol=1e-4)


@engines
@pytest.mark.parametrize("s", [3, 4, 10, 57, 300])
def test_white_noise_exactly(engine, s):
    """F² is a quadratic form of the data, so its mean over white noise is its sum over the unit impulses."""
    cube = fts.dfa(np.eye(s), [s], engine=engine)
    assert float((cube.F**2).sum()) == pytest.approx((s**2 - 4) / (15 * s), rel=1e-12)


@engines
def test_binomial_cascade(engine):
    q = np.array([-10, -5, -1, 0.5, 1, 2, 5, 10])
    ones = np.bitwise_count(np.arange(2**16))
    cube = fts.mfdfa(0.25 ** (16 - ones) * 0.75**ones, 2 ** np.arange(8, 15), q, engine=engine)
    formula = (1 - np.log2(0.25**q + 0.75**q)) / q
    np.testing.assert_allclose(fts.fit(cube).h.squeeze(), formula - 0.009, rtol=0, atol=0.0005)
