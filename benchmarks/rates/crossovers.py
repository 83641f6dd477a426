"""Crossovers at the 5% level: false ones in series that have one exponent, and a real one in the last row."""

import fts_engine as fts
from benchmarks.rates import processes as p
from benchmarks.rates.frame import Rate

HEADER = ["process", "a crossover is found", "without a caution", "with `robust=True`"]


def row(run, process, is_real=False, **options):
    cube, target = fts.dfa(run.series(process)), {} if is_real else {"at_most": 0.08}
    plain, robust = (fts.crossover(cube, seed=run.seed("crossover"), robust=each, **options) for each in (False, True))
    found = plain.n_crossovers > 0
    silent = found & ~plain.caution.str.contains("rough")
    return [process.name, Rate.of(found), Rate.of(silent, **target), Rate.of(robust.n_crossovers > 0, **target)]


def rows(run):
    processes = run.pick(
        report=[p.fgn(0.7), p.garch(0.1, 0.88), p.exponential(p.fgn(0.5)), p.exponential(p.fgn(0.8)), p.student(1.5)],
        tuning=[p.fgn(0.5), p.garch(0.15, 0.8), p.garch(0.08, 0.91), p.exponential(p.fgn(0.5), 2), p.student(2)],
    )
    yield from (row(run, process) for process in processes)
    yield row(run, p.arma([run.pick(report=0.6, tuning=0.5)]), is_real=True)
