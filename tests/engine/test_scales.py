"""A range below the default scales is fitted on its own whole scales, wherever one call chooses and fits them."""

import numpy as np
import pandas as pd
import pytest

import fts_engine as fts
from fts_engine.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")
X = np.random.default_rng(1).normal(size=(2, 2000)) + np.sin(np.arange(2000))


@pytest.mark.parametrize(
    ("method", "options", "s_range", "scales"),
    [
        ("dfa", {}, (4, 16), range(4, 17)),
        ("dfa", {}, (3.5, 11), range(4, 12)),
        ("dfa", {}, (8, 20), range(8, 21)),
        ("dfa", {}, (None, 9), range(3, 10)),
        ("mdfa", {"order": 3}, (4, 16), range(5, 17)),
        ("fa", {}, (1, 16), range(1, 17)),
        ("cma", {}, (4, 16), range(5, 17, 2)),
        ("rescaled_range", {}, (2, 12), range(3, 13)),
        ("wavelet_leaders", {}, (4, 16), [4, 8, 16]),
        ("dcca", {"y": X[::-1] + X}, (4, 16), range(4, 17)),
    ],
)
def test_every_whole_scale_that_the_method_allows(method, options, s_range, scales):
    expected = fts.hurst(X, method, scales=scales, **options)
    np.testing.assert_array_equal(fts.hurst(X, method, s_range, **options), expected)


@pytest.mark.parametrize("s_range", [(8, 500), (4, 500), (10, 20), (None, 100), (0, 50), (4, None)])
def test_a_wide_range_keeps_the_default_scales(s_range):
    np.testing.assert_array_equal(fts.hurst(X, s_range=s_range), fts.fit(fts.dfa(X), s_range)["h"].squeeze())


@pytest.mark.parametrize(
    "call",
    [
        lambda **fit: fts.confidence(X, seed=1, count=20, **fit)["h"],
        lambda **fit: fts.sign_magnitude(X, **fit)["h"],
        lambda **fit: fts.surrogate_test(X, "shuffle", count=1, seed=1, **fit)["h"],
        lambda **fit: fts.monte_carlo("white", "mfdfa", 200, 2, seed=1, statistic="width", **fit)["estimate"],
    ],
)
def test_other_calls_that_choose_their_scales(call):
    np.testing.assert_array_equal(call(s_range=(4, 16)), call(scales=range(4, 17)))


def test_the_command_line(tmp_path):
    np.savetxt(tmp_path / "rr.txt", X[0])
    assert not main(["analyze", str(tmp_path / "rr.txt"), "--s-range", "4", "16", "--csv", str(tmp_path / "h.csv")])
    h = pd.read_csv(tmp_path / "h.csv").query("q == 2")["h"].item()
    assert h == pytest.approx(fts.hurst(X[0], scales=range(4, 17)).item())
