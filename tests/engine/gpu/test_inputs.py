"""Records on a device: their lengths, their stamps, and which device it is."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fts_engine as fts
from tests.helpers import quiet

pytestmark = quiet


def test_padding_does_not_change_the_default_scales(library, rng):
    x = np.full((2, 4096), np.nan)
    x[0, :1500], x[1, 100:1700] = rng.standard_normal(1500), rng.standard_normal(1600)
    assert fts.rescaled_range(library(x), q=1).reference_length == (4096 if library.name == "dask" else 1500)


@pytest.mark.gpu
@pytest.mark.parametrize(
    "method",
    [
        fts.whittle,
        fts.local_whittle,
        fts.power_spectrum,
        lambda x: fts.power_spectrum(x, window="hann", f_range=(0.01, 0.2)),
    ],
    ids=["whittle", "local", "boxcar", "hann"],
)
def test_spectra_of_all_lengths_at_once_are_those_of_each_alone(method, cupy, rng):
    rows = [rng.standard_normal(length).cumsum() % 3 + 50 for length in (3001, 3000, 1777, 1024, 300, 258, 33, 16, 3)]
    rows += [np.ones(50), *[np.tile([1.0, -1.0], 200)] * (method in (fts.whittle, fts.power_spectrum))]
    xr.testing.assert_allclose(method([cupy.asarray(row) for row in rows]), method(rows), rtol=1e-9, atol=1e-12)


def test_work_is_done_on_the_device_of_the_data(double, cupy, rng):
    x = xr.DataArray(rng.standard_normal(300), {"time": pd.date_range("2000", periods=300)[rng.permutation(300)]})
    with cupy.cuda.Device(1):
        there = x.copy(data=cupy.asarray(x.values))
        pieces = [there.data, there.data[:200]]
    xr.testing.assert_allclose(fts.dfa(there), fts.dfa(x))
    xr.testing.assert_allclose(fts.dfa(pieces), fts.dfa([x.values, x.values[:200]]))
    xr.testing.assert_allclose(fts.dcca(pieces[0], x.values, backend="cupy"), fts.dcca(x.values, x.values))
    eager, lazy = (fts.surrogates.shuffle(pieces[0], 2, 1, chunks, to_host=False) for chunks in (None, 2))
    assert eager.data.device.id == 1
    xr.testing.assert_allclose(fts.dfa(lazy).compute(), fts.dfa(eager))
    assert cupy.cuda.Device().id == 0
    with pytest.raises(ValueError, match=r"lie on the GPUs \[0, 1\]"):
        fts.dcca(pieces[0], cupy.asarray(x.values))
