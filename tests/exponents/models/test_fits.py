import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import fts_engine as fts
from tests.helpers import forbid_computing
from tests.naive import surrogates as naive

Q = np.arange(-9.5, 10) / 2
POSITIVE_Q = np.arange(1, 13) / 2
FITS = [fts.fit_binomial, fts.fit_bifractal, fts.compare_models]
limits_expected = pytest.mark.filterwarnings("ignore:.*ended at a limit")


def over_q(h, q=Q):
    return xr.DataArray(np.atleast_2d(h), {"q": q}, ("series", "q"))


@given(a=st.floats(0.05, 1), ratio=st.floats(1.01, 50), positive=st.booleans())
def test_an_exact_binomial_curve_gives_its_factors(a, ratio, positive):
    q = POSITIVE_Q if positive else Q
    h = naive.binomial_h(q, a, a * ratio)
    found = fts.fit_binomial(over_q(h, q)).isel(series=0)
    np.testing.assert_allclose([found.a, found.b, found.width], [a, a * ratio, np.log2(ratio)], rtol=1e-6)
    np.testing.assert_allclose(found.h_fit, h, atol=1e-8)


@given(width=st.floats(0.01, 1), corner=st.floats(0.6, 4.2), form=st.sampled_from([1, 2]), positive=st.booleans())
def test_an_exact_bifractal_curve_gives_its_form_and_parameters(width, corner, form, positive):
    q, corner = (POSITIVE_Q, corner + 0.5) if positive else (Q, corner if form == 1 else -corner)
    h = naive.bifractal_h(q, 0.4 + width, 0.4, corner, form)
    found = fts.fit_bifractal(over_q(h, q)).isel(series=0)
    assert found.form == form
    np.testing.assert_allclose([found.alpha1, found.alpha2, found.q_cross], [0.4 + width, 0.4, corner], rtol=1e-7)
    np.testing.assert_allclose(found.h_fit, h, atol=1e-9)


def test_the_binomial_fit_is_the_least_squares_minimum(rng):
    h = naive.binomial_h(Q, 0.4, 0.7) + rng.normal(0, 0.03, (5, Q.size))
    found = fts.fit_binomial(over_q(h))
    for row, values in enumerate(h):
        expected = optimize.curve_fit(naive.binomial_h, Q, values, [0.4, 0.7], xtol=1e-12, ftol=1e-12)[0]
        np.testing.assert_allclose([found.a[row], found.b[row]], expected, rtol=1e-6)
        misfit = np.sum((values - naive.binomial_h(Q, *expected)) ** 2)
        assert found.rmse[row].item() == pytest.approx(np.sqrt(misfit / (Q.size - 2)))


@limits_expected
@pytest.mark.parametrize("form", [1, 2])
@pytest.mark.parametrize("q", [Q, POSITIVE_Q, -POSITIVE_Q[::-1]], ids=["both signs", "positive", "negative"])
def test_no_corner_beats_the_bifractal_fit(rng, form, q):
    h = 0.7 + np.cumsum(rng.normal(-0.01, 0.03, (6, q.size)), axis=-1)
    found = fts.fit_bifractal(over_q(h, q), form)
    ends = (q[0], q[-1]) if q[0] * q[-1] > 0 else (0, q[-1]) if form == 1 else (q[0], 0)
    least = np.array([naive.least_bifractal_misfit(q, row, np.linspace(*ends, 200)[1:-1], form) for row in h])
    misfit = found.rmse.values**2 * (q.size - 3)
    assert (misfit <= least * (1 + 1e-9)).all()
    np.testing.assert_allclose(misfit, least, rtol=0.05)
    assert (found.alpha1 >= found.alpha2).all()


def test_a_cascade_gives_its_factors():
    x = fts.generate.binomial(2**16, a=0.25)
    found = fts.compare_models(fts.mfdfa(x, 2 ** np.arange(8, 15), np.arange(-10, 11))).squeeze()
    # MF-DFA finds h(q) 0.009 too low at every q here, which multiplies both factors by 2^0.009.
    np.testing.assert_allclose([found.a, found.b], np.array([0.25, 0.75]) * 2**0.009, atol=1e-3)
    assert found.best == "binomial"
    assert found.status == "ok"


@limits_expected
def test_the_comparison_holds_both_fits_and_names_the_true_model():
    curves = [naive.binomial_h(Q, 0.4, 0.7), naive.bifractal_h(Q, 0.8, 0.5, -2, 2), 0.5 + 0 * Q, np.nan * Q]
    h = over_q(curves)
    found = fts.compare_models(h)
    assert found.best.values.tolist() == ["binomial", "bifractal", "none", "none"]
    for model, alone in {"binomial": fts.fit_binomial(h), "bifractal": fts.fit_bifractal(h)}.items():
        xr.testing.assert_equal(found.sel(model=model, drop=True)[list(alone)], alone)


def test_a_level_or_rising_h_has_no_width():
    h = over_q([0.7 + 0 * Q, 0.7 + 0.01 * Q])
    binomial, bifractal = fts.fit_binomial(h), fts.fit_bifractal(h)
    np.testing.assert_allclose([binomial.a, binomial.b], 2**-0.7)
    np.testing.assert_allclose([bifractal.alpha1, bifractal.alpha2, *bifractal.h_fit.T], 0.7)
    assert bifractal.q_cross.isnull().all()


@pytest.mark.parametrize(("function", "h"), [(fts.fit_binomial, 2 / POSITIVE_Q), (fts.fit_bifractal, 1 / POSITIVE_Q)])
def test_parameters_that_the_data_do_not_settle_are_flagged(function, h):
    with pytest.warns(fts.SeriesWarning, match="1 of 1 .* ended at a limit"):
        assert function(over_q(h, POSITIVE_Q)).at_limit.item()


@limits_expected
@pytest.mark.parametrize("form", [1, 2])
def test_a_step_at_zero_keeps_zero_on_the_plateau(form):
    q = np.arange(-3.0, 4)
    h = np.where(q <= 0 if form == 1 else q < 0, 0.8, 0.5)
    found = fts.fit_bifractal(over_q(h, q))
    assert (found.form.item(), found.q_cross.item()) == (form, pytest.approx(0))
    np.testing.assert_allclose(found.h_fit[0], h)


@limits_expected
@pytest.mark.parametrize("function", [fts.fit_binomial, fts.fit_bifractal])
def test_missing_q_are_skipped_like_those_out_of_range(rng, function):
    h = over_q(naive.binomial_h(Q, 0.4, 0.7) + rng.normal(0, 0.01, (3, Q.size)))
    holed = h.copy()
    holed[0, Q < -2], holed[1, 2:] = -9999, np.nan
    found = function(holed.isel(q=rng.permutation(Q.size)))
    xr.testing.assert_allclose(
        found.isel(series=0).sel(q=slice(-2, None)), function(h, q_range=(-2, None)).isel(series=0)
    )
    assert found.rmse[1].isnull()
    xr.testing.assert_identical(found.isel(series=2), function(h).isel(series=2))


@limits_expected
@pytest.mark.parametrize("function", FITS)
def test_lazy_fits_are_identical_and_can_be_saved(function, tmp_path):
    exponents = fts.fit(fts.mfdfa(fts.generate.binomial(512, a=[0.3, 0.4], randomize=True, size=3, seed=1)))
    with forbid_computing():
        lazy = function(exponents.chunk(series=2, q=8))
    assert lazy.width.dims[:3] == ("input_a", "series", "order")
    fts.save(lazy, tmp_path / "fit.zarr")
    xr.testing.assert_identical(fts.load(tmp_path / "fit.zarr"), function(exponents))


@pytest.mark.parametrize("function", FITS)
@pytest.mark.parametrize(
    ("exponents", "options", "message"),
    [
        (Q, {}, "expected a Dataset with 'h' over 'q'"),
        (over_q(Q).drop_vars("q"), {}, "coordinate 'q'"),
        (over_q(Q), {"q_range": (0, 1)}, r"at least \d values of q; got \[0.25, 0.75\]"),
        (over_q(Q), {"q_range": (3, 1)}, "q_range"),
    ],
)
def test_bad_arguments_are_refused(function, exponents, options, message):
    with pytest.raises(ValueError, match=message):
        function(exponents, **options)


def test_an_unknown_form_and_a_surface_s_binomial_fit_are_refused():
    with pytest.raises(ValueError, match="form=3"):
        fts.fit_bifractal(over_q(Q), form=3)
    with pytest.raises(ValueError, match="surfaces"):
        fts.fit_binomial(xr.Dataset({"h": over_q(Q)}, attrs={"support_dimension": 2}))
