"""Reading text beside pandas: python -m benchmarks.reading [FOLDER]

FOLDER holds one-column .txt files. Without it, twelve records like 24 hours of heartbeats are made.
Times are CPU seconds, the least of several interleaved runs.
"""

import csv
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fts_engine as fts

GERMAN = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
# How each table is written, and what pandas must be told to read it.
DATED = {
    "ISO stamps": ({}, {}),
    "quoted ISO stamps": ({"quoting": csv.QUOTE_NONNUMERIC}, {}),
    "zoned ISO stamps": ({"date_format": "%FT%T+01:00"}, {}),
    "spaces between the columns": ({"sep": " ", "date_format": "%FT%T"}, {"sep": r"\s+"}),
    "day-first stamps and decimal commas": (GERMAN, GERMAN),
    "stamps of twelve digits": ({"date_format": "%Y%m%d%H%M"}, {"date_format": "%Y%m%d%H%M"}),
}


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(label, ours, theirs, runs):
    ours(), theirs()
    mine, other = np.min([(cpu_seconds(ours), cpu_seconds(theirs)) for _ in range(runs)], axis=0)
    print(f"{label}: {mine:.3f} s against {other:.3f} s, ratio {mine / other:.2f}")


def main(scratch):
    rng = np.random.default_rng(0)
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else scratch
    if folder is scratch:
        for number in range(12):
            np.savetxt(scratch / f"{number}.txt", np.rint(rng.normal(100, 8, 110_000)) / 128, fmt="%.8f")
    files = sorted(folder.glob("*.txt"))

    def with_pandas():
        return [pd.read_csv(file, header=None) for file in files]

    warnings.simplefilter("ignore", fts.SeriesWarning)
    for row, frame in zip(fts.read(files).values, with_pandas(), strict=True):
        np.testing.assert_allclose(row[: len(frame)], frame[0], rtol=1e-15)
    compare(f"fts.read of {len(files)} files, pandas.read_csv", lambda: fts.read(files), with_pandas, 7)

    stamps = pd.date_range("2015-01-01", periods=300_000, freq="min", name="date")
    frame = pd.DataFrame(rng.normal(size=(stamps.size, 2)).round(4), stamps, ["a", "b"])
    for label, (written, read) in DATED.items():
        frame.to_csv(dated := scratch / "dated.csv", **written)
        theirs = partial(pd.read_csv, dated, parse_dates=["date"], **read)
        np.testing.assert_array_equal(fts.read(dated)["time"].values, theirs()["date"].values)
        compare(f"300,000 rows with {label}", partial(fts.read, dated), theirs, 5)
    for count in (75_000, 300_000, 1_200_000):
        frame.iloc[np.arange(count) % len(frame)].set_axis(pd.date_range("2015", periods=count, freq="min")).to_csv(
            dated
        )
        seconds = min(cpu_seconds(partial(fts.read, dated)) for _ in range(3))
        tracemalloc.start()
        fts.read(dated)
        peak = tracemalloc.get_traced_memory()[1] / dated.stat().st_size
        tracemalloc.stop()
        print(f"{count:,} rows: {1e6 * seconds / count:.2f} µs a row, and at most {peak:.1f} times the file in memory")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
