import dask
import pytest


def forbid_computing():
    return dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("something was computed"))
