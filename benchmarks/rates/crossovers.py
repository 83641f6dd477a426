"""False crossovers at the 5% level, in series that have one exponent and are not Gaussian."""

import fts_engine as fts
from benchmarks.rates import processes as p
from benchmarks.rates.frame import Rate

HEADER = ["process", "a crossover is found"]


def row(run, process):
    found = fts.crossover(fts.dfa(run.series(process)), seed=run.seed("crossover")).squeeze("order")
    return [process.name, Rate.of(found.n_crossovers > 0, at_most=0.08)]


def rows(run):
    processes = run.pick(
        report=[p.fgn(0.7), p.garch(0.1, 0.88), p.exponential(p.fgn(0.5)), p.student(1.5)],
        tuning=[p.fgn(0.6), p.garch(0.15, 0.8), p.exponential(p.fgn(0.5), 1.3), p.student(2)],
    )
    return (row(run, process) for process in processes)
