"""MF-DFA on every array library, against the naive reference."""

import numpy as np
import pytest

import fts_engine as fts
from tests.naive import fluctuation as naive

SCALES = [8, 75]
Q = [-3, 0, 2]

pytestmark = pytest.mark.jax


def test_matches_the_reference(library, rng):
    x = rng.standard_normal((3, 400))
    cube = fts.mfdfa(library(x), SCALES, Q, order=[0, 2])
    assert (cube.F.chunks is not None) == (library.name == "dask")
    assert cube.F.dims == ("series", "q", "s", "order")
    for order in (0, 2):
        expected = [naive.mfdfa(row, SCALES, Q, order) for row in x]
        np.testing.assert_allclose(cube.F.sel(order=order), expected, rtol=1e-9)


@pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")
@pytest.mark.parametrize("gaps", ["split", "join"])
def test_gaps_flat_stretches_and_a_bad_series(library, rng, gaps):
    x = rng.standard_normal((3, 400))
    x[0, [0, 1, 90, 91, 250, 399]] = np.nan
    x[1, 100:140] = 0.3
    x[2, 7] = np.inf
    cube = fts.mfdfa(library(x), SCALES, Q, order=2, gaps=gaps).compute()
    rows = [row[~np.isnan(row)] if gaps == "join" else row for row in x[:2]]
    np.testing.assert_allclose(cube.F[:2, ..., 0], [naive.mfdfa(row, SCALES, Q, 2) for row in rows], rtol=1e-9)
    assert cube.n_flat.values[:, 0, 0].tolist() == [0, 8, 0]
    assert cube.status.values.tolist() == ["ok", "ok", "infinite"]
    assert cube.F[2].isnull().all()
