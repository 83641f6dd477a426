"""Reading text beside pandas: python -m benchmarks.reading [FOLDER]

FOLDER holds one-column .txt files. Without it, twelve records like 24 hours of heartbeats are made.
Times are CPU seconds, the least of several interleaved runs.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fts_engine as fts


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
    pd.DataFrame(rng.normal(size=(stamps.size, 2)).round(4), stamps, ["a", "b"]).to_csv(dated := scratch / "dated.csv")
    label = "fts.read of 300,000 dated rows, pandas.read_csv"
    compare(label, lambda: fts.read(dated), lambda: pd.read_csv(dated, parse_dates=["date"]), 5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
