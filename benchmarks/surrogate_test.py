"""The surrogate test's rejection rates and cost, and how well the fits to h(q) find a known model.

Name some of the parts as arguments, or none for all. "rates" takes a quarter of an hour on one core.
"""

import argparse
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import fts_engine as fts
from benchmarks.cores import cores

N, SHORT_N = 16384, 2048
HURSTS = (0.3, 0.5, 0.7, 0.9)
NULLS = ("iaaft", "aaft", "phase", "shuffle")
# The fewest surrogates with which a test at 5% is exact. More raise its power, and leave its level as it is.
COUNT = 19
RECORDS = Path(__file__).resolve().parents[2] / "shared" / "data" / "rr"


def header(*cells):
    print(f"\n| {' | '.join(cells)} |\n{'| --- ' * len(cells)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def rejections(x, seed, nulls=None):
    """(null, series). Each series has its own data and surrogates, so the rejections are independent."""
    tests = (fts.surrogate_test(x, null, count=COUNT, seed=seed) for null in nulls or NULLS)
    return np.array([test.p_value.values <= 0.05 for test in tests])


def rate_row(label, rejected):
    cells = []
    for each in rejected:
        low, high = stats.binomtest(int(each.sum()), each.size).proportion_ci()
        cells.append(f"{each.mean():.1%} ({100 * low:.1f} to {100 * high:.1f})")
    row(label, rejected.shape[1], *cells)


def rates():
    header("data", "series", *NULLS)
    found = []
    for seed, hurst in enumerate(HURSTS, start=7001):
        found.append(rejections(fts.generate.fgn(N, hurst, size=250, seed=seed), seed))
        rate_row(f"fGn, H = {hurst}", found[-1])
    rate_row("fGn, all four", np.concatenate(found, axis=1))
    rate_row("multifractal random walk, λ² = 0.05", rejections(fts.generate.mrw(N, 0.05, size=100, seed=7005), 7005))


def level():
    """A closer look at the level on further series, more of them for the cheaper null."""
    for null, size, first_seed in [("phase", 750, 7021), ("iaaft", 300, 7031)]:
        header("data", "series", null)
        found = [
            rejections(fts.generate.fgn(N, hurst, size=size, seed=seed), seed, [null])
            for seed, hurst in enumerate(HURSTS, start=first_seed)
        ]
        rate_row("fGn, all four", np.concatenate(found, axis=1))


def tails():
    header("data", "series", *NULLS)
    student = fts.generate.white(SHORT_N, distribution="t(df=3)", size=200, seed=7006)
    rate_row("independent values, Student's t with 3 degrees of freedom", rejections(student, 7006))
    lognormal = np.exp(fts.generate.fgn(SHORT_N, 0.8, size=100, seed=7007))
    rate_row("exp of fGn, H = 0.8", rejections(lognormal, 7007))


@cores(1)
def cost():
    raw = [np.loadtxt(path) for path in sorted(RECORDS.glob("*.txt"))]
    if not raw:
        print(f"\nThe cost is not measured: no heartbeat records in {RECORDS}.")
        return
    cleaned = [np.where((values >= 0.3) & (values <= 2), values, np.nan) for values in raw]
    fts.surrogate_test(cleaned[0], "shuffle", count=1)  # imports and compiling are not its time
    header("records", "test, CPU seconds", "MF-DFA, CPU seconds", "ratio")
    for label, records in {"as recorded": raw, "with gaps outside 0.3 to 2 s": cleaned}.items():
        start = time.process_time()
        test = fts.surrogate_test(records, "shuffle", count=199, seed=1)
        testing, bare = time.process_time() - start, 0.0
        for values in records:  # 200 times each, ready in memory and without padding
            copies = np.tile(values, (20, 1))
            start = time.process_time()
            for _ in range(10):
                fts.mfdfa(copies, test.attrs["scales"])
            bare += time.process_time() - start
        np.testing.assert_allclose(test.h, fts.fit(fts.mfdfa(records, engine="portable")).h[..., 0], atol=1e-8)
        row(label, f"{testing:.1f}", f"{bare:.1f}", f"{testing / bare:.1f}")

    header("shuffles of one record", "peak MB")
    for count in (99, 999):
        tracemalloc.start()
        fts.surrogate_test(cleaned[0], "shuffle", count=count, seed=1)
        row(count, f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f}")
        tracemalloc.stop()


def fits():
    header("series", "true", "fitted, mean ± standard deviation", "true model named")
    cascade = {"randomize": True, "extended": True}
    for seed, (model, truth, options) in enumerate(
        [
            ("binomial", {"a": 0.25, "b": 0.75}, cascade),
            ("binomial", {"a": 0.45, "b": 0.75}, cascade),
            ("bifractal", {"alpha1": 0.8, "alpha2": 0.5, "q_cross": 2}, {}),
            ("bifractal", {"alpha1": 0.8, "alpha2": 0.5, "q_cross": -2}, {}),
        ],
        start=7011,
    ):
        x = fts.generate.model_by_name(model)(2**16, size=200, seed=seed, **truth, **options)
        found = fts.compare_models(fts.mfdfa(x, 2 ** np.arange(6, 13), np.arange(-10, 11)))
        fitted = ", ".join(f"{found[name].mean().item():.3f} ± {found[name].std(ddof=1).item():.3f}" for name in truth)
        true = ", ".join(f"{name} = {value}" for name, value in truth.items())
        row(model, true, fitted, f"{(found.best == model).mean().item():.0%}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rates, level, tails, cost, fits)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    names = parser.parse_args().parts or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"{', '.join(unknown)} is not known; use {', '.join(parts)}")
    warnings.simplefilter("ignore", fts.SeriesWarning)
    for name in names:
        parts[name]()
