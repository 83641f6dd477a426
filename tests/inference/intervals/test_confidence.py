"""Confidence intervals, and the simulations that they rest on."""

import numpy as np
import pytest
import xarray as xr

import fts_engine as fts
from fts_engine.exponents.design import Design
from fts_engine.inference.scatter import scatter_of


@pytest.mark.parametrize(
    ("model", "hurst", "truth", "options"),
    [
        ("fgn", 0.3, 0.3, {}),
        ("fgn", 0.9, 0.9, {}),
        ("fgn", 0.7, 0.7, {"order": 2, "s_range": (10, 50)}),
        ("fbm", 0.5, 1.5, {"integrate": -1}),
    ],
)
def test_intervals_cover_and_h_is_unbiased(model, hurst, truth, options):
    size = count = 600
    x = getattr(fts.generate, model)(500, hurst, size=size, seed=11)
    found = fts.confidence(x, seed=12, count=count, **options)
    error = np.sqrt(1 / size + 1 / count)
    assert ((found.low <= truth) & (truth <= found.high)).mean() == pytest.approx(0.95, abs=3.5 * 0.218 * error)
    assert found.h.mean() == pytest.approx(truth, abs=3.5 * found.h.std().item() * error)


def test_records_with_gaps_are_covered(rng):
    x = fts.generate.fgn(1000, 0.7, size=400, seed=13).values
    x[:, [150, 420, 800]] = np.nan
    found = fts.confidence(x, level=0.8, seed=14, count=600)
    assert ((found.low <= 0.7) & (found.high >= 0.7)).mean() == pytest.approx(0.8, abs=3.5 * 0.4 * 0.065)


@pytest.mark.parametrize("scales", [(16, 32, 64), (16, 128, 1024, 4096, 10000)])
def test_a_long_record_scatters_like_its_miniature(scales):
    n, size = 40000, 150
    cube = fts.dfa(fts.generate.fgn(n, 0.65, size=size, seed=15), scales)
    simulated = scatter_of(Design(scales, (1,)), 1, n, cube.n_segments.values[0, :, 0], size, 16).at(0.65)
    ratio = simulated.std(axis=0) / np.log(cube.F.values[:, 0, :, 0]).std(axis=0)
    np.testing.assert_allclose(np.log(ratio), 0, atol=3.5 / np.sqrt(size))


def test_a_series_does_not_depend_on_its_batch_or_library(library, rng):
    x = rng.normal(size=(3, 300))
    x[1] = 1.0
    with pytest.warns(fts.SeriesWarning, match="constant"):
        expected = fts.confidence(x[::-1], seed=1, count=50)
    moved = library(x[[0, 2]])
    found = fts.confidence(moved, seed=1, count=50)
    assert bool(found.h.chunks) == (library.name == "dask")
    np.testing.assert_allclose(found.low, expected.low[[2, 0]])
    assert np.isnan(expected.h[1])


def test_the_recorded_seed_repeats_a_result(rng):
    x = rng.normal(size=300)
    first = fts.confidence(x, count=50)
    xr.testing.assert_identical(first, fts.confidence(x, count=50, seed=first.attrs["seed"]))
    assert "Gaussian" in first.attrs["model"]


def test_an_exponent_beyond_the_model_is_flagged(rng):
    with pytest.warns(fts.SeriesWarning, match="beyond the model's range"):
        assert fts.confidence(rng.normal(size=500).cumsum().cumsum(), seed=1, count=50).at_edge.item()


@pytest.mark.parametrize("wrong", [{"level": 95}, {"count": 5}, {"order": 0}, {"s_range": (50, 20)}])
def test_mistakes_are_refused(wrong, rng):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        fts.confidence(rng.normal(size=300), **wrong)
