"""What is drawn is read back from the axes, and compared with the result."""

import io
import itertools

import matplotlib
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import cbook
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy import stats

import fts_engine as fts
from fts_engine import extremes, plot
from fts_engine.plot.groups import quantiles
from fts_engine.plot.names import literal
from fts_engine.plot.style import COLOURS

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def points(line):
    xy = line.get_xydata()
    return xy[np.isfinite(xy).all(axis=1)].T


def log_slopes(line):
    x, y = np.log(points(line))
    return np.diff(y) / np.diff(x)


def edges(band):
    corners = band.get_paths()[0].vertices
    heights = [corners[corners[:, 0] == x, 1] for x in np.unique(corners[:, 0])]
    return np.array([[each.min(), each.max()] for each in heights]).T


@pytest.mark.parametrize("integrate", [0, 1])
def test_fit_is_the_least_squares_line_over_its_own_range(ax, cascade, integrate):
    cube = fts.mfdfa(cascade, order=2, integrate=integrate)
    exponents = fts.fit(cube, (20, 200))
    assert plot.fluctuations(cube, exponents, q=-3, ax=ax) is ax
    s, f = points(ax.lines[0])
    np.testing.assert_array_equal(f, cube["F"].sel(q=-3).squeeze())
    inside = (s >= 20) & (s <= 200)
    expected = np.exp(np.polyval(np.polyfit(np.log(s[inside]), np.log(f[inside]), 1), np.log(s[inside])))
    np.testing.assert_allclose(points(ax.lines[1]), [s[inside], expected])
    assert legend(ax) == [f"h = {exponents['h'].sel(q=-3).item():.2f}"]
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


@pytest.mark.parametrize("lazy", [False, True])
def test_many_series_are_a_median_with_bands_and_one_straight_fit(ax, noises, lazy):
    cube = fts.dfa(noises)
    plot.fluctuations(cube.chunk(series=15) if lazy else cube, ax=ax)
    f = cube["F"].squeeze().values
    np.testing.assert_allclose(points(ax.lines[0])[1], np.median(f, axis=0))
    np.testing.assert_allclose(edges(ax.collections[0]), np.quantile(f, [0.05, 0.95], axis=0))
    np.testing.assert_allclose(edges(ax.collections[1]), np.quantile(f, [0.25, 0.75], axis=0))
    np.testing.assert_allclose(log_slopes(ax.lines[1]), fts.fit(cube)["h"].median())
    assert len(ax.lines) == 2
    assert "40 series" in ax.get_title("left")


def test_median_stops_where_most_series_do_and_ignores_empty_ones():
    values = np.array([[1, 1, 1], [2, 2, np.nan], [3, np.nan, np.nan], *[[np.nan] * 3] * 5])
    np.testing.assert_array_equal(quantiles(values, [0.5]), [[2, 1.5, np.nan]])


def test_defaults_keep_the_figure_readable(noises, cascade):
    def names(cube, **options):
        ax = plot.fluctuations(cube, False, ax=Figure().subplots(), **options)
        return legend(ax)

    assert names(fts.mfdfa(cascade, order=[1, 2])) == ["q = −5", "q = −2", "q = 0", "q = 2", "q = 5"]
    assert names(fts.mfdfa(cascade, order=[1, 2]), order=[1, 2]) == ["order = 1", "order = 2"]
    assert names(fts.mfdfa(noises[:2], order=[1, 2])) == ["series 0", "series 1"]
    sweep = fts.generate.fgn(256, hurst=[0.3, 0.8], size=9, seed=1)
    assert names(fts.mfdfa(sweep)) == ["hurst = 0.3", "hurst = 0.8"]


def test_hue_keeps_each_series_in_its_own_group(ax, rng):
    values = xr.DataArray(rng.normal(size=(9, 4, 2)), {"sex": ["f", "m"]}, ("patient", "q", "sex"))
    plot.curves(values, "q", hue="sex", ax=ax)
    for line, sex in zip(ax.lines, legend(ax), strict=True):
        np.testing.assert_allclose(line.get_ydata(), values.sel(sex=sex).median("patient"))


def test_a_second_call_takes_the_next_colour_and_the_time_axis_comes_once(ax, noises):
    for row, name in enumerate("ab"):
        plot.fluctuations(fts.dfa(noises[row].assign_attrs(sampling_interval=0.25)), False, label=name, ax=ax)
    assert [line.get_color() for line in ax.lines] == list(COLOURS[:2])
    (top,) = ax.child_axes
    ax.figure.draw_without_rendering()
    np.testing.assert_allclose(top.get_xlim(), np.multiply(ax.get_xlim(), 0.25))


def test_crossover_lines_follow_a_broken_power_law(ax):
    s = 2 ** np.arange(3, 13)
    f = 3 * s**0.9 * np.maximum(s / 128, 1) ** -0.4
    cube = xr.Dataset({"F": ("s", f)}, {"s": s})
    bends = xr.Dataset({"position": ("crossover", [128, np.nan]), "h": ("regime", [0.9, 0.5, np.nan])})
    plot.fluctuations(cube, crossovers=bends, ax=ax)
    mark, _, broken = ax.lines
    assert mark.get_xdata()[0] == 128
    np.testing.assert_allclose(broken.get_ydata(), f)
    assert legend(ax) == ["h = 0.90 → 0.50"]


def test_band_of_the_surrogates_by_either_route(ax, cascade):
    test = fts.surrogate_test(cascade, "shuffle", count=39, seed=1)
    plot.h(test, ax=ax)
    np.testing.assert_allclose(edges(ax.collections[0]), test["h_null_quantiles"][0, :, [0, -1]].T)
    assert legend(ax) == ["95% of the surrogates"]

    ax.clear()
    shuffled = fts.fit(fts.mfdfa(fts.surrogates.shuffle(cascade, 39, seed=1)))
    plot.h(fts.mfdfa(cascade), shuffled, ax=ax)
    h = shuffled["h"].squeeze()  # one more surrogate lies outside 39 with a chance of 5%
    np.testing.assert_allclose(edges(ax.collections[0]), [h.min("surrogate"), h.max("surrogate")])


def test_curves_of_a_cube_are_those_of_the_functions_of_that_name(cascade):
    cube = fts.mfdfa(cascade)
    spectrum, slopes = fts.singularity_spectrum(cube).squeeze(), fts.local_slopes(cube).squeeze()
    for draw, expected in [
        (plot.tau, [spectrum["q"], spectrum["tau"]]),
        (plot.singularity_spectrum, [spectrum["alpha"], spectrum["f"]]),
        (plot.local_slopes, [slopes["s"], slopes["h"].sel(q=-5)]),
    ]:
        np.testing.assert_allclose(points(draw(cube, ax=Figure().subplots()).lines[0]), expected)


def test_a_monofractal_is_not_magnified(ax):
    plot.h(fts.theory.h("fgn") + 0.001 * fts.theory.h("fgn")["q"], ax=ax)
    assert np.ptp(ax.get_ylim()) >= 0.3


def test_spectrum_line_has_the_slope_beta_over_the_fitted_bins(ax, noises):
    spectrum = fts.power_spectrum(noises[0])
    plot.power_spectrum(spectrum, ax=ax)
    np.testing.assert_allclose(log_slopes(ax.lines[1]), -spectrum["beta"].item())
    np.testing.assert_allclose(points(ax.lines[1])[0, [0, -1]], [spectrum["f_min"].item(), spectrum["f_max"].item()])


def test_negative_correlations_count_in_the_median(ax, noises):
    correlation = fts.autocorrelation(noises)
    plot.autocorrelation(correlation, ax=ax)
    median = correlation["C"][:, 1:].median("series").values
    assert (median < 0).any()
    np.testing.assert_allclose(points(ax.lines[0])[1], median[median > 0])


def test_skeleton_joins_only_maxima_of_one_line(ax, cascade):
    skeleton = fts.wtmm_skeleton(cascade)
    plot.wtmm_skeleton(skeleton, ax=ax)
    line = skeleton["line"].squeeze("series")
    links = np.array(ax.collections[0].get_segments()).astype(int)
    numbers = line.values[np.searchsorted(line["s"], links[..., 1]), links[..., 0]]
    np.testing.assert_array_equal(numbers[:, 0], numbers[:, 1])
    assert len(links) == line.count() - np.unique(line.values[line.notnull()]).size


def test_gumbel_plot_orders_maxima_and_minima_and_bends_with_the_gev(ax, rng):
    x = rng.normal(size=2000)
    share_below = (np.arange(40, 0, -1) - 0.44) / 40.12
    for tail, sign in [("upper", 1), ("lower", -1)]:
        ax.clear()
        maxima = extremes.block_maxima(x, 50, tail=tail)
        fit = extremes.fit_gev(maxima)
        plot.gumbel(maxima, fit, ax=ax)
        ordered = sign * np.sort((sign * x).reshape(40, 50).max(axis=1))[::-1]
        np.testing.assert_allclose(points(ax.lines[0]), [-np.log(-np.log(share_below)), ordered])
        shape, location, scale = (fit[name].item() for name in ("shape", "location", "scale"))
        expected = sign * stats.genextreme.ppf(share_below, -shape, sign * location, scale)
        np.testing.assert_allclose(points(ax.lines[1])[1], expected)


def test_thinning_keeps_the_largest_maxima(ax, rng):
    x = rng.normal(size=20_000)
    plot.gumbel(extremes.block_maxima(x, 1), ax=ax)
    drawn = points(ax.lines[0])[1]
    assert drawn.size <= 300
    np.testing.assert_allclose(drawn[:10], np.sort(x)[:-11:-1])


def test_return_intervals_and_levels(ax, rng):
    x = rng.normal(size=5000)
    intervals = extremes.return_intervals(x, quantile=0.9)
    plot.return_intervals(intervals, ax=ax)
    found = extremes.interval_distribution(intervals).squeeze()
    np.testing.assert_allclose(
        points(ax.lines[0]), found[["r_scaled", "density"]].to_dataarray()[:, found["counts"] > 0]
    )
    r, independent = points(ax.lines[-1])
    np.testing.assert_allclose(independent, np.exp(-r))

    ax.clear()
    levels = extremes.return_levels(extremes.block_maxima(x, 100), count=19, seed=1)
    plot.return_levels(levels, ax=ax)
    np.testing.assert_allclose(edges(ax.collections[0]), levels[["lower", "upper"]].to_dataarray().squeeze())


def test_study_shows_bias_with_its_error_and_the_spread(ax):
    study = fts.monte_carlo("fgn", n=[128, 256], size=20, seed=1)
    plot.monte_carlo(study, ax=ax)
    bias, bars = study["bias"].values, np.array(ax.collections[0].get_segments())[..., 1]
    np.testing.assert_allclose(points(ax.lines[0]), [[128, 256], bias])
    np.testing.assert_allclose(bars.T, bias + np.outer([-2, 2], study["bias_mc_error"]))
    np.testing.assert_allclose(edges(ax.collections[1]), bias + np.outer([-1, 1], study["std"]))


def test_matrix_is_at_the_nearest_scale_on_a_fixed_colour_range(ax, noises):
    matrix = fts.dcca_matrix(noises[:3], scales=[10, 40, 100])
    plot.dcca_matrix(matrix, 12, ax=ax)
    np.testing.assert_array_equal(ax.collections[0].get_array(), matrix["rho"].sel(s=10, order=1))
    assert ax.collections[0].get_clim() == (-1, 1)


@pytest.mark.parametrize("values", [[0.5] * 4, [0.0] * 4, [1e-30, 2e-30, np.nan, 3e-30, np.inf, 1e-30]])
def test_histogram_counts_every_finite_value(ax, values):
    plot.histogram(xr.DataArray(values), ax=ax)
    assert ax.patches[0].get_data().values.sum() == 4


def test_a_result_without_numbers_says_so(ax):
    plot.fluctuations(fts.mfdfa(np.ones((2, 200))), ax=ax)
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.texts] == ["no series has a result"]


def test_names_stay_text(ax, noises):
    names = ["$US to $CA", r"$\oops{$", "_first"]
    plot.fluctuations(fts.dfa(dict(zip(names, noises.values, strict=False))), False, ax=ax)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(image := io.StringIO(), format="svg")
    assert all(f"{name}</text>" in image.getvalue() for name in names)


@given(st.text("$\\_a\n\x00"))
def test_no_name_is_a_formula_or_hidden(name):
    assert not cbook.is_math_text(literal(name))
    assert not literal(name).startswith("_")
    assert literal(name).isprintable()


def test_colours_stay_apart_without_red_or_green_cones():
    linear = np.array([to_rgb(colour) for colour in COLOURS]) ** 2.2
    for red in (0.11, 0.29):  # protanopes and deuteranopes see one mixture of red and green, and blue
        seen = np.column_stack([linear[:, :2] @ [red, 1 - red], linear[:, 2]]) ** (1 / 2.2)
        assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(seen, 2)) > 0.1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cube, ax: plot.fluctuations(cube, q=7, ax=ax), "q=7 is not in the result, which has −5, −4.5"),
        (lambda cube, ax: plot.fluctuations(cube, hue="sex", ax=ax), "hue='sex'"),
        (lambda cube, ax: plot.fluctuations(cube, "yes", ax=ax), "result of fts.fit"),
        (lambda cube, ax: plot.fluctuations(cube, fts.fit(cube.isel(series=[0])), ax=ax), "same series"),
        (lambda cube, ax: plot.fluctuations(fts.fit(cube), ax=ax), "'F' over 's'"),
        (lambda cube, ax: plot.fluctuations(cube, ax=[ax]), "one Matplotlib Axes"),
        (lambda cube, ax: plot.h(cube, cube, ax=ax), "'surrogate'"),
        (lambda cube, ax: plot.gumbel(cube, ax=ax), "block_maxima"),
        (lambda cube, ax: plot.dcca_matrix(cube, ax=ax), "fts.dcca_matrix"),
        (lambda cube, ax: plot.monte_carlo(cube, "variance", ax=ax), "'rmse'"),
        (lambda cube, ax: plot.heatmap(cube["F"], ax=ax), "two dimensions"),
        (lambda cube, ax: plot.histogram(cube["status"], ax=ax), "numbers"),
    ],
)
def test_mistakes_are_named(ax, noises, call, message):
    with pytest.raises(ValueError, match=message):
        call(fts.mfdfa(noises[:3]), ax)


def test_numbered_series_get_whole_ticks(ax):
    plot.heatmap(xr.DataArray(np.eye(4), dims=("series", "other")), ax=ax)
    np.testing.assert_array_equal(ax.get_xticks() % 1, 0)
