"""Crossovers, and telling them from trends."""

import numpy as np
import pytest
import xarray as xr

import fts_engine as fts

g = fts.generate
N = 2**14


def search(x, **options):
    return fts.crossover(fts.dfa(x, order=[1, 2, 3]), seed=21, count=99, **options)


def test_a_power_law_has_crossovers_at_the_stated_rate():
    found = fts.crossover(
        fts.dfa(g.fgn(2048, 0.7, size=500, seed=22)), significance=0.1, min_change=0, seed=23, count=499
    )
    assert (found.n_crossovers > 0).mean() == pytest.approx(0.1, abs=3.5 * 0.3 * np.sqrt(2 / 500))


def test_a_planted_crossover_is_found_at_its_place_by_every_order():
    found = search(g.fourier_filter(N, 1.0, 50, 0.5, size=20, seed=24))
    assert (found.n_crossovers == 1).mean() >= 0.85
    np.testing.assert_allclose(found.corrected_position[..., 0].median("series"), 50, rtol=0.25)
    np.testing.assert_allclose(found.h[..., :2].median("series"), [[1.0, 0.5]] * 3, atol=0.08)
    assert (found.trend_order == 1).mean() >= 0.85


def test_two_crossovers_are_found():
    x = g.fourier_filter(N, 1.5, 20, 0.3, size=10, seed=25) + 0.012 * g.fbm(N, 0.5, size=10, seed=26)
    found = search(x).sel(order=2)
    assert (found.n_crossovers == 2).sum() >= 8
    first, middle, last = found.h.median("series").values
    assert min(first, last) > 1 > middle


@pytest.mark.parametrize("power", [1, 2])
def test_a_polynomial_trend_needs_the_next_order(power):
    found = search(g.add_trend(g.fgn(N, 0.6, size=10, seed=27), amplitude=300, power=power))
    assert (found.trend_order == power + 1).sum() >= 8
    assert found.trend.sel(order=power).all()


def test_lazy_corrected_selected_and_pooled_cubes():
    cube = fts.mfdfa(g.fourier_filter(2048, 1.3, 30, 0.5, size=4, seed=28), q=[0, 2])
    options = {"seed": 1, "count": 39, "ratios": "published"}
    expected = fts.crossover(cube, **options)
    xr.testing.assert_allclose(expected.corrected_position * 1.6, expected.position)
    lazy = fts.crossover(cube.chunk(series=3), **options)
    assert lazy.position.chunks
    for found in lazy, fts.crossover(fts.correct_small_scales(cube), **options):
        xr.testing.assert_allclose(found, expected)
    xr.testing.assert_allclose(fts.crossover(cube.sel(q=2, order=1), **options), expected)
    pooled = fts.crossover(fts.pool(cube), **options)
    assert pooled.n_crossovers.item() == 1


def test_a_bad_or_short_series_sinks_no_batch(rng):
    with pytest.warns(fts.SeriesWarning, match="constant"):
        cube = fts.dfa([rng.normal(size=2048), np.ones(2048), rng.normal(size=90)])
    with pytest.warns(fts.SeriesWarning, match="1 series have too few scales"):
        found = fts.crossover(cube, seed=1, count=39)
    np.testing.assert_array_equal(found.p_value.isnull()[:, 0], [False, True, True])


def test_mistakes_are_refused(rng):
    x = rng.normal(size=2048)
    for cube, options, message in [
        (fts.cma(x), {}, "theory of DFA"),
        (fts.mfdfa(x, q=[1, 3]), {}, "q = 2"),
        (fts.dfa(x), {"s_range": (10, 30)}, "factor of 7"),
        (fts.dfa(x), {"s_range": (5000, 9000)}, "factor of 7"),
        (fts.dfa(x), {"significance": 0.001, "count": 99}, "at least 999"),
        (fts.dfa(x), {"ratios": {2: 2.0}}, "lacks"),
    ]:
        with pytest.raises(ValueError, match=message):
            fts.crossover(cube, **options)
