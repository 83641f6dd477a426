"""The models' speed, the h(q) that MF-DFA finds in them, and the cost and reproducibility of lazy ensembles."""

import os
import pickle
import time
import warnings

import dask
import numpy as np
from distributed import Client

import fts_engine as fts

N, SIZE, Q = 16384, 100, [-4, 2, 4]
SCALES = 2 ** np.arange(5, 12)
SETTINGS = [
    ("white", {}),
    ("ar1", {}),
    ("fgn", {}),
    ("fbm", {}),
    ("fourier_filter", {}),
    ("fourier_filter", {"variant": "makse"}),
    ("midpoint_displacement", {}),
    ("wavelet_synthesis", {}),
    ("schreiber_schmitz", {}),
    ("binomial", {"randomize": True}),
    ("binomial", {"a": 0.45, "b": 0.75, "extended": True, "randomize": True}),
    ("bifractal", {}),
    ("bifractal", {"q_cross": -2}),
    ("mrw", {}),
]


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def exponents():
    print(f"| model | ms a series | {' | '.join(f'h({q}), theory' for q in Q)} | largest standard error |")
    print("| --- " * (3 + len(Q)) + "|")
    for name, options in SETTINGS:
        model = fts.generate.model_by_name(name)
        model(N, seed=0, **options)  # imports and compiling are not the model's time
        x, seconds = timed(model, N, size=SIZE, seed=1, **options)
        h = fts.fit(fts.mfdfa(x, SCALES, Q)).h.squeeze("order")
        pairs = zip(h.mean("series").values, fts.theory.h(x, Q).values, strict=True)
        cells = " | ".join(f"{found:.3f}, {true:.3f}".replace("nan", "none") for found, true in pairs)
        label = ", ".join([name, *(f"{key}={value!r}" for key, value in options.items())])
        error = h.std("series", ddof=1).max().item() / SIZE**0.5
        print(f"| {label} | {1000 * seconds / SIZE:.1f} | {cells} | {error:.3f} |")


def graphs():
    print("\n| chunks for a million series | seconds to build | kB pickled |\n| --- | --- | --- |")
    for chunks in ("auto", 1):
        x, seconds = timed(fts.generate.fgn, N, size=10**6, seed=1, chunks=chunks)
        print(f"| {chunks!r} | {seconds:.2f} | {len(pickle.dumps(x.data.dask)) / 1000:.0f} |")


def cluster():
    models = fts.generate.MODELS.values()
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        found = dask.compute(*(model(64, size=5, seed=1, chunks=2) for model in models))
    same = sum(x.identical(model(64, size=5, seed=1)) for x, model in zip(found, models, strict=True))
    print(f"\n{same} of {len(models)} models give the same bits on two worker processes as in memory.")


if __name__ == "__main__":
    os.environ["FTS_NUM_THREADS"] = "1"
    warnings.simplefilter("ignore", fts.SeriesWarning)
    exponents()
    graphs()
    cluster()
