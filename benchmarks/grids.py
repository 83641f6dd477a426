"""Bytes read and peak memory from `read` to `save`, for grids that are stored by time. Linux only.

Each run has a process of its own. The counts include the workers', and all that they import.
"""

import argparse
import contextlib
import multiprocessing
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask.array as da
import numpy as np
import psutil
import xarray as xr

import fts_engine as fts
from benchmarks.scale import peak_bytes
from fts_engine.cli.options.cluster import cluster

STEPS, COLUMNS, STEPS_IN_A_CHUNK = 3650, 192, 10


def write(path, megabytes):
    rows = round(megabytes * 1e6 / (4 * STEPS * COLUMNS))
    chunks = (STEPS_IN_A_CHUNK, rows, COLUMNS)
    values = da.random.default_rng(1).standard_normal((STEPS, rows, COLUMNS), chunks=chunks, dtype=np.float32)
    grid = xr.Dataset({"tas": (("time", "lat", "lon"), values)}, {"time": xr.date_range("2000", periods=STEPS)})
    if path.suffix == ".zarr":
        grid.to_zarr(path, consolidated=False, encoding={"tas": {"compressors": None}})
    else:
        grid.to_netcdf(path, encoding={"tas": {"chunksizes": chunks}})
    return values.nbytes


def usage():
    return psutil.Process().io_counters().read_chars, peak_bytes()


def run(path, workers):
    """Bytes read by all processes, the largest peak of one, and seconds."""
    fts.dfa(np.random.default_rng(1).standard_normal((16, STEPS), np.float32))
    with cluster(None, workers) if workers else contextlib.nullcontext() as client:
        before, start = [usage(), *(client.run(usage).values() if client else ())], time.perf_counter()
        fts.save(fts.fit(fts.dfa(fts.read(path)))[["h"]], f"{path}.out", overwrite=True, progress=False)
        after, seconds = [usage(), *(client.run(usage).values() if client else ())], time.perf_counter() - start
    return sum(read for read, _ in after) - sum(read for read, _ in before), max(peak for _, peak in after), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[540, 5400])
    print("| format | data, MB | scheduler | read, times the data | peak of a process, MB | seconds |")
    for megabytes in parser.parse_args().megabytes:
        for suffix in (".zarr", ".nc"):
            folder = Path(tempfile.mkdtemp())
            try:
                size = write(path := folder / f"grid{suffix}", megabytes)
                for workers in (0, 2):
                    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                        read, peak, seconds = pool.submit(run, path, workers).result()
                    where = f"{workers} workers" if workers else "threads"
                    row = f"{size / 1e6:,.0f} | {where} | {read / size:.2f} | {peak / 1e6:.0f} | {seconds:.0f}"
                    print(f"| {suffix} | {row} |", flush=True)
            finally:
                shutil.rmtree(folder)


if __name__ == "__main__":
    main()
