"""Bands are read back from the axes, and compared with the result."""

import numpy as np
import pytest

import fts_engine as fts
from tests.helpers import fgn, quiet


def extent(band):
    heights = band.get_paths()[0].vertices[:, 1]
    return [heights.min(), heights.max()]


@quiet
def test_h_has_the_band_of_its_intervals_also_in_the_report(ax, tmp_path):
    found = fts.bootstrap(fgn(512, 0.7), q=[-2, 0, 2, 3], scales=[8, 16, 32, 64], seed=1)
    (band,) = fts.plot.h(found, ax=ax).collections
    np.testing.assert_allclose(extent(band), [found.low.min(), found.high.max()])
    assert band.get_label() == "95% interval"
    fts.report(found, tmp_path / "page.html")
    assert f"{found.width_high.item():.3f}" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_trend_has_the_fan_of_its_slopes(ax):
    x = fgn(301, 0.7) + 0.02 * np.arange(301)
    found = fts.trend(x)
    (band,) = fts.plot.trend(x, found, ax=ax).collections
    np.testing.assert_allclose(extent(band), x.mean() + np.array([-150, 150]) * found.high.item())
    with pytest.raises(ValueError, match="gives for x"):
        fts.plot.trend(fgn(301, 0.7, 2), found)


def test_rho_has_the_band_of_independent_pairs(ax):
    found = fts.dcca_test(*fgn(300, 0.7, 2), 39, seed=1)
    (band,) = fts.plot.dcca_test(found, ax=ax).collections
    np.testing.assert_allclose(extent(band), [-found.rho_critical.max(), found.rho_critical.max()])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), found.rho[0])
