"""How often the 95% interval of `trend` holds the true slope, beside the interval that ignores memory."""

import numpy as np
from scipy import stats

import fts_engine as fts
from benchmarks.rates import processes as p
from benchmarks.rates.frame import Rate

HEADER = ["process", "values", "covers", "without memory", "width over the least possible", "caution"]
SLOPE = 1e-3


def with_gaps(process):
    def make(rng, n):
        x, start = process.make(rng, n), rng.integers(n // 8, n // 2)
        x[start : start + n // 3] = np.nan
        return np.where(rng.random(n) < 0.2, np.nan, x)

    return p.Process(f"{process.name}, without one third and a fifth of the rest", make)


def row(run, process, n):
    x = run.series(process, n, 2 * run.size) + SLOPE * np.arange(n)
    found = fts.trend(x)
    plain = [stats.linregress(np.flatnonzero(np.isfinite(each)), each[np.isfinite(each)]) for each in x]
    return [
        process.name,
        f"{n:,}",
        Rate.of((found.low <= SLOPE) & (found.high >= SLOPE), at_least=0.9),
        Rate.of([abs(line.slope - SLOPE) < 1.96 * line.stderr for line in plain]),
        f"{(found.high - found.low).median() / (2 * np.quantile(abs(found.slope - SLOPE), 0.95)):.1f}",
        Rate.of(found.caution != ""),
    ]


def rows(run):
    hursts, other = run.pick(report=([0.3, 0.5, 0.7, 0.9], 0.8), tuning=([0.2, 0.6, 0.85], 0.75))
    processes = [*map(p.fgn, hursts), p.power_law(1.5), p.arfima(0.2, 0.6), p.arma([0.9])]
    processes += [p.noisy(other), p.rain(other), p.student(3), p.cycle(1, h=other), with_gaps(p.fgn(other))]
    yield from (row(run, process, 4096) for process in processes)
    yield from (row(run, p.fgn(hursts[-1]), n) for n in (30, 100))
