import uuid

import dask
import dask.array as da
import fsspec
import numpy as np
import pytest
import xarray as xr


@pytest.fixture(params=["path", "file", "memory"])
def place(request, tmp_path):
    """Where a store goes: a path, or a URL. Its name has characters that patterns give a meaning to."""
    if request.param == "memory":
        yield (url := f"memory://{uuid.uuid4().hex}") + "/run [1].zarr"
        if fsspec.filesystem("memory").exists(url):
            fsspec.filesystem("memory").rm(url, recursive=True)
    else:
        yield ("file://" if request.param == "file" else "") + str(tmp_path / "run [1].zarr")


class Counted:
    """Makes lazy results that log each chunk they compute, and fail at the chunk `fail_at`."""

    def __init__(self):
        self.computed, self.fail_at = [], None

    def __call__(self, chunks=(3, 3, 3, 1), offset=0.0):
        def work(rows, block_id):
            if block_id[0] == self.fail_at:
                raise RuntimeError("the computation failed")
            self.computed.append(block_id[0])
            return rows + offset

        rows = da.arange(sum(chunks), chunks=(chunks,))
        rows = rows.map_blocks(work, name=f"counted-{chunks}-{offset}", meta=np.empty(0))
        return self._dataset(rows)

    def expected(self, size=10, offset=0.0):
        return self._dataset(np.arange(size) + offset)

    @staticmethod
    def _dataset(rows):
        variables = {"F": (("series", "s"), rows[:, None] * np.array([1.0, np.nan])), "even": ("series", rows % 2 == 0)}
        return xr.Dataset(variables, {"s": [10, 20]}, {"method": "counted"})


@pytest.fixture
def counted():
    with dask.config.set(scheduler="synchronous"):
        yield Counted()
