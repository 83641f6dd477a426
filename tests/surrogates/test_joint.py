"""Surrogates that keep the correlations between channels, and those that share their random numbers by mistake."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fts_engine as fts
from tests.helpers import fgn, forbid_computing, quiet

KINDS = [fts.surrogates.phase, fts.surrogates.aaft, fts.surrogates.iaaft]


def channels(length=512):
    """The second follows the first three steps later, and the third owes them nothing."""
    x = fgn(length, 0.7, 3)
    x[1] = 0.8 * np.roll(x[0], 3) + 0.6 * x[1]
    return np.exp(0.3 * x)


def lagged(x, first, second, lag):
    x = (x - x.mean(axis=-1, keepdims=True)) / x.std(axis=-1, keepdims=True)
    return np.mean(np.roll(x[first], lag, axis=-1) * x[second], axis=-1)


@pytest.mark.parametrize("length", [512, 211])
def test_phases_keep_every_cross_spectrum(library, length):
    x = channels(length)
    made = fts.surrogates.phase(library(x), 3, seed=1, joint="series")
    assert made.dims == ("series", "surrogate", "time")
    given, found = np.fft.rfft(x)[:, None], np.fft.rfft(made.values)
    np.testing.assert_allclose(found[:, None] * found.conj() / (given[:, None] * given.conj()), 1, rtol=1e-7)
    assert np.abs(made.values - x[:, None]).mean(axis=-1).min() > x.std() / 2


@pytest.mark.parametrize("make", KINDS[1:])
def test_reordered_values_keep_their_correlations(library, make):
    x = channels()
    made = make(library(x), 4, seed=1, joint="series").values
    np.testing.assert_array_equal(np.sort(made), np.broadcast_to(np.sort(x)[:, None], made.shape))
    for pair in [(0, 1, 3), (0, 1, 0), (0, 2, 0), (0, 0, 1)]:
        np.testing.assert_allclose(lagged(made, *pair), lagged(x, *pair), atol=2 / 512**0.5)  # its own error
    assert abs(lagged(np.stack([made[0, 0], made[0, 1]]), 0, 1, 0)) < 0.4


@pytest.mark.parametrize("make", KINDS)
def test_each_group_has_its_own_phases_however_the_work_is_cut(make):
    x = xr.DataArray(np.stack([channels(64)] * 2, axis=1), {"lead": list("abc")}, ("lead", "patient", "time"))
    eager = make(x, 3, seed=1, joint="lead")
    with forbid_computing():
        lazy = make(x.chunk(lead=1, patient=1), 3, seed=1, joint="lead", chunks=2)
    xr.testing.assert_allclose(lazy.compute(), eager)
    assert eager.dims == ("lead", "patient", "surrogate", "time")
    assert not np.allclose(eager[:, 0], eager[:, 1])


@quiet
@pytest.mark.parametrize("make", KINDS)
def test_a_bad_channel_sinks_no_other_and_gaps_are_shared(make):
    x = channels(100)
    x[2], x[0, 40] = np.nan, np.nan
    with pytest.raises(ValueError, match=r"series 0 has a missing value at position 40.*join"):
        make(x, seed=1, joint="series")
    made = make(x, seed=1, joint="series", gaps="join")
    assert made.status.values.tolist() == ["ok", "ok", "empty"]
    assert made.count("time").values.ravel().tolist() == [99, 99, 0]
    np.testing.assert_allclose(made[1].mean(), np.delete(x[1], 40).mean())


def test_dated_channels_are_joined_at_the_instants_that_they_share():
    x, days = channels(100), pd.date_range("2020-01-01", periods=100)
    made = fts.surrogates.phase(
        {"a": pd.Series(x[0], days)[:90], "b": pd.Series(x[1], days)[10:]}, 1, 1, joint="series"
    )
    np.testing.assert_allclose(made.dropna("time"), fts.surrogates.phase(x[:2, 10:90], 1, 1, joint="series"))


def test_joint_names_a_dimension():
    with pytest.raises(ValueError, match="joint='lead' must name"):
        fts.surrogates.phase(channels(), joint="lead")


@pytest.mark.parametrize("pairwise", [fts.dcca, fts.dcca_coefficient, fts.dcca_test])
@pytest.mark.parametrize("make", [*KINDS, fts.surrogates.shuffle])
def test_surrogates_of_two_records_with_one_seed_are_warned_of(make, pairwise):
    x, y = fgn(128, 0.7, 2)
    with pytest.warns(fts.SeriesWarning, match="share their random numbers"):
        pairwise(make({"a": x}, 2, seed=1), make({"b": y}, 2, seed=1), scales=[8])


def test_following_the_advice_gives_independent_surrogates_and_no_warning():
    x = fgn(2000, 0.7, 2)
    both, one = fts.surrogates.phase(x, 40, seed=1), fts.surrogates.phase(x[0], 40, seed=1)
    for pair in [
        (one, fts.surrogates.phase(x[1], 40, seed=2)),
        both,
        (one[:, :20], one[:, 20:].drop_vars("surrogate")),
        (one, x[1]),
    ]:
        with warnings.catch_warnings(action="error"):
            rho = fts.dcca_coefficient(*pair, scales=[16]).rho
        assert abs(rho.mean()) < 3 * rho.std() / rho.size**0.5
