"""Independent data against their exact laws, and what long-term correlations change."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import fts_engine as fts
from fts_engine import extremes


@pytest.fixture(scope="module")
def correlated():
    return fts.generate.fgn(2**21, 0.8, size=4, seed=1)


@pytest.fixture(scope="module")
def shuffled(correlated):
    return np.random.default_rng(2).permuted(correlated.values[:2], axis=1)


def exponent(series):
    return fts.fit(fts.pool(fts.dfa(series, 2 ** np.arange(5, 11)), "series")).h.item()


def assert_near(found, expected, variance):
    assert np.nanmax(np.abs(found - expected) / np.sqrt(variance)) < 4.5


@pytest.mark.parametrize("gamma", [0.2, 0.4, 1, 2])
def test_the_stretched_exponential_has_area_and_mean_one(gamma):
    for power in (1, 2):  # over ln r, since the tail is long
        moment = integrate.quad(
            lambda u, k: np.exp(k * u) * extremes.stretched_exponential(np.exp(u), gamma), -40, 20, (power,), points=[0]
        )
        assert moment[0] == pytest.approx(1)


@pytest.mark.parametrize("gamma", [0.3, 0.6, 1])
def test_gamma_is_found_whatever_the_short_intervals_do(rng, gamma):
    b = extremes.stretched_constants(gamma)[1]
    r = np.ceil(200 * (rng.gamma(1 / gamma, size=(20, 10_000)) / b) ** (1 / gamma))
    r[r < 20] = np.where(rng.random((r < 20).sum()) < 0.5, 1, 2 * r[r < 20] - 1)  # another law with the same mean
    found = extremes.fit_gamma(r).gamma
    assert_near(found.mean(), gamma, found.var(ddof=1) / found.size)


def test_white_noise_has_geometric_intervals_and_no_memory(rng):
    intervals = extremes.return_intervals(rng.standard_normal(2**20), return_period=20)
    mean = intervals.mean_interval.item()
    law = stats.geom(1 / mean)
    assert mean == pytest.approx(20, rel=1e-3)

    found = extremes.interval_distribution(intervals, gamma=1).squeeze().dropna("bin")
    chances = law.sf(found.r_min - 1) - law.sf(found.r_max)
    assert_allclose(found.exponential, mean * chances / (found.r_max - found.r_min + 1), atol=1e-14)
    assert_allclose(found.stretched, found.exponential)
    expected = chances * found.n_intervals.item()
    assert_near(found.counts[expected > 20], expected[expected > 20], expected[expected > 20])

    tau, chance = extremes.waiting_time(intervals), extremes.event_probability(intervals, 5)
    assert_near(tau.tau_scaled, 1, 1 / tau.counts)
    assert_near(chance.probability, law.cdf(5), law.cdf(5) * law.sf(5) / chance.counts)


def test_fgn_has_the_known_conditional_means(correlated):
    intervals = extremes.return_intervals(correlated, sigma=2)
    summary = extremes.pool(intervals).squeeze()
    after = extremes.pool(extremes.conditional_mean(intervals)).mean_next_scaled.values[0]
    assert_allclose([after[0], summary.std_interval / summary.mean_interval], [0.72, 1.87], rtol=0.05)
    # Single records scatter by 0.075 about the 1.95 that a direct count over 40 of them gives.
    assert_near(after[-1], 1.95, 0.075**2 / 4)
    assert np.all(np.diff(after) > 0)
    assert np.all(np.diff(extremes.pool(extremes.waiting_time(intervals, r0=None)).tau.values) > 0)


def test_scaled_distributions_fall_on_one_curve(correlated):
    intervals = extremes.return_intervals(correlated, return_period=[20, 50, 150])
    found = extremes.pool(extremes.interval_distribution(intervals)).sel(bin=slice(0.3, 9))
    assert (found.density.max("bin") / found.density.min("bin") > 100).all()
    assert (found.density.max("threshold") / found.density.min("threshold") < 1.4).all()
    assert_allclose(found.gamma, 2 - 2 * 0.8, atol=0.07)
    assert (found.density > 10 * found.exponential).isel(bin=-1).all()


@pytest.mark.filterwarnings("ignore:.*gamma = NaN")
def test_intervals_and_maxima_keep_the_memory_until_shuffled(correlated, shuffled):
    def memory(x):
        r, m = extremes.return_intervals(x, sigma=2), extremes.block_maxima(x, 64)
        after_interval = extremes.pool(extremes.conditional_mean(r))
        after_maximum = extremes.pool(extremes.conditional_maxima(m))
        return (
            np.array([exponent(r.intervals), exponent(m.maxima)]),
            fts.autocorrelation(r.intervals, max_lag=10, lag_range=(1, 10)).C.sel(lag=10).mean(),
            (after_interval.mean_next_scaled - 1) * np.sqrt(after_interval.counts),
            after_maximum.mean_next_scaled * np.sqrt(after_maximum.n_pairs),
        )

    exponents, correlation, *scores = memory(correlated)
    assert np.all(exponents > 0.7)
    assert correlation > 0.04
    assert all(each[0, 0] < -20 and each[0, -1] > 20 for each in scores)

    exponents, correlation, *scores = memory(shuffled)
    assert_allclose(exponents, 0.5, atol=0.03)
    assert abs(correlation) < 4.5 / np.sqrt(90_000)
    assert all(abs(each).max() < 4.5 for each in scores)


def test_maxima_approach_gumbel_as_blocks_grow(rng):
    maxima = extremes.block_maxima(rng.exponential(size=(4, 2**18)), [1, 4, 32])
    distance = extremes.pool(extremes.gumbel_distance(maxima)).distance.values
    assert distance[0] > 2 * distance[1] > 4 * distance[2]


def test_memory_does_not_grow_with_a_lazy_ensemble():
    def peak(size):
        x = fts.generate.white(2**16, size=size, seed=1, chunks=1)
        pooled = extremes.pool(extremes.conditional_mean(extremes.return_intervals(x, 1)))
        tracemalloc.start()
        try:
            assert pooled.compute(scheduler="synchronous").n_series == size
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(20) - peak(4) < 4 * 8 * 2**16  # keeping the further series would take four times this
