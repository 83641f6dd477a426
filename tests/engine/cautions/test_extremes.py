"""Zeros among block extremes, and the cautions of return levels."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fts_engine as fts

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")
extremes = fts.extremes
PERIODS = np.array([1.25, 2, 10, 100])
LAW = stats.genextreme(-0.1, 20, 4)


def with_zeros(rng, shape, share):
    return np.where(rng.random(shape) < share, 0.0, LAW.rvs(shape, random_state=rng))


@pytest.mark.parametrize("sign", [1, -1])
def test_zeros_under_the_maxima_have_their_own_probability(sign, rng):
    x, tail = sign * with_zeros(rng, 50_000, 0.6), "upper" if sign > 0 else "lower"
    levels = extremes.return_levels(x, PERIODS, confidence=None, tail=tail)
    assert levels["n_zeros"].item() == np.sum(x == 0)
    expected = [0, 0, *LAW.isf(1 / PERIODS[2:] / 0.4)]
    np.testing.assert_allclose(sign * levels["return_level"].values.ravel(), expected, rtol=0.01)


def test_zeros_beyond_the_minima_have_their_own_probability(rng):
    law = stats.genextreme(0.3, -20, 4)  # of mirrored minima, which end at 6.7
    x = np.where(rng.random(50_000) < 0.15, 0.0, -law.rvs(50_000, random_state=rng))
    levels = extremes.return_levels(x, PERIODS, confidence=None, tail="lower")["return_level"].values.ravel()
    np.testing.assert_allclose(levels, [*-law.isf((1 / PERIODS[:2] - 0.15) / 0.85), 0, 0], rtol=0.01)


@pytest.mark.parametrize("distribution", ["gev", "gumbel"])
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_level_is_possible_or_has_a_status(tail, distribution, rng):
    x = np.where(rng.random((30, 30)) < np.linspace(0.4, 1, 30)[:, None], 0.0, rng.gamma(1.5, 2, (30, 30)).round())
    levels = extremes.return_levels(x, PERIODS, distribution, count=19, seed=1, tail=tail)
    level = levels["return_level"]
    assert (level.notnull() == (levels["status"] == "ok")).all()
    assert "sparse" in levels["status"]
    assert not (levels[["return_level", "lower", "upper"]] < 0).to_dataarray().any()
    assert not ((1 if tail == "upper" else -1) * level.diff("return_period") < 0).any()
    lazy = extremes.return_levels(
        xr.DataArray(x, dims=("series", "block")).chunk(series=15), PERIODS, distribution, None, tail=tail
    )
    xr.testing.assert_allclose(lazy["return_level"].drop_vars("series", errors="ignore"), level.drop_vars("series"))


def test_the_interval_allows_for_the_share_of_zeros(rng):
    levels = extremes.return_levels(with_zeros(rng, (60, 60), 0.5), 10, count=59, seed=1)
    truth = LAW.isf(0.1 / 0.5)
    covered = (levels["lower_independent"] <= truth) & (truth <= levels["upper_independent"])
    assert covered.mean() == pytest.approx(0.9, abs=0.1)


def test_zeros_between_values_of_both_signs_are_ordinary(rng):
    x = rng.gumbel(0, 2, 200).round()
    plain, shifted = (extremes.return_levels(x + shift, confidence=None)["return_level"] for shift in (0, 100))
    np.testing.assert_allclose(plain, shifted - 100, atol=1e-9)


def test_moments_that_no_gev_has_get_a_status():
    with pytest.warns(fts.SeriesWarning, match="1 no fit"):
        assert extremes.return_levels([5.0] * 20 + [30.0], seed=1)["status"].item() == "no fit"


def test_pooling_mends_few_maxima(rng, share):
    x = with_zeros(rng, (2000, 30), 0.9)
    single = extremes.return_levels(x, 100, confidence=None)
    assert share(single.where(single["status"] == "ok", drop=True), "few-maxima") > 0.99
    pooled = extremes.return_levels(extremes.pool(extremes.fit_gev(x)), 100)
    assert share(pooled, "few-maxima") == 0
    assert pooled["return_level"].item() == pytest.approx(LAW.isf(0.1), rel=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bound_that_excludes_a_value(sign, rng):
    law, tail = stats.genextreme(0.3, 50, 2), "upper" if sign > 0 else "lower"
    x = law.rvs((600, 25), random_state=rng)
    with pytest.warns(fts.SeriesWarning, match="'bound'"):
        fit = extremes.fit_gev(sign * x, tail)
    mirrored = stats.genextreme(
        *(values.values[:, None] for values in (-fit["shape"], sign * fit["location"], fit["scale"]))
    )
    excluded = np.isinf(mirrored.logpdf(x)).any(axis=-1)
    assert excluded.sum() > 10
    assert ((fit["caution"] == "bound") == excluded).all()
    assert ((extremes.return_levels(fit)["caution"] == "bound") == excluded).all()
    pooled = extremes.return_levels(extremes.pool(fit), 1000)["return_level"]
    assert sign * pooled.item() == pytest.approx(law.isf(1e-3), abs=0.15)
    unbounded = extremes.return_levels(sign * x[excluded], 1000, "gumbel", None, tail=tail)["return_level"]
    assert (sign * unbounded > law.isf(1e-3)).mean() > 0.9


def test_logarithms_keep_a_level_positive(rng, share):
    law = stats.genextreme(0.2, 0, 0.8)
    x = np.exp(-law.rvs((200, 60), random_state=rng))
    plain = extremes.return_levels(x, 100, "gumbel", None, tail="lower")
    assert share(plain, "other-sign") == 1
    remedied = extremes.return_levels(np.log(x), 100, confidence=None, tail="lower")
    assert np.exp(remedied["return_level"].median()) == pytest.approx(np.exp(-law.isf(0.01)), rel=0.08)


def test_a_trend_in_the_maxima(rng, share):
    x, trend = LAW.rvs((5, 100), random_state=rng), np.linspace(0, 80, 100)
    assert share(extremes.return_levels(x + trend, 10, count=39, seed=1), "drift") == 1
    remedied = extremes.return_levels(x, 10, count=39, seed=1)
    assert share(remedied, "drift") == 0
    assert remedied["return_level"].mean() == pytest.approx(LAW.isf(0.1), rel=0.05)
