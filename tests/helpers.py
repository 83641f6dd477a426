"""Small aids that many tests share."""

import dask
import pytest

import fts_engine as fts

quiet = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")


def fgn(n, hurst, size=1):
    return fts.generate.fgn(n, hurst=hurst, size=size, seed=4).values


def forbid_computing():
    return dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("something was computed"))
