"""How often multifractality is found: by `diagnose`, from correlations, and by `surrogate_test` at 5%.

Surrogates are costly, so a row has two fifths of the series of the other studies, and 19 surrogates of each.
"""

import fts_engine as fts
from benchmarks.rates import processes as p
from benchmarks.rates.frame import Rate

HEADER = ["process", "multifractal", "`diagnose`", "IAAFT rejects", "without a caution", "the caution's remedy rejects"]
CODES = "transformed|seasonal-variance"


def rejections(run, x, null):
    found = fts.surrogate_test(x, null, count=19, seed=run.seed("surrogates"))
    return found.p_value <= 0.05, found.caution.str.contains(CODES)


def row(run, process, remedy=None):
    """A process with a `remedy` is not multifractal."""
    x, target = run.series(process, size=run.size * 2 // 5), {"at_most": 0.1} if remedy else {}
    verdict = fts.diagnose(x, seed=run.seed("diagnose")).multifractal
    rejects, cautioned = rejections(run, x, "iaaft")
    return [
        process.name,
        "no" if remedy else "yes",
        Rate.of(verdict.isin(["correlations", "both"]), **target),
        Rate.of(rejects),
        Rate.of(rejects & ~cautioned, **target),
        Rate.of(remedy(run, x), **target) if remedy else "",
    ]


def by_aaft(run, x):
    return rejections(run, x, "aaft")[0]


def standardised(period):
    return lambda run, x: rejections(run, fts.preprocess.deseasonalize(x, period, True), "iaaft")[0]


def rows(run):
    cases = run.pick(
        report=[
            (p.seasonal_variance(0.7, 0.5), standardised(365.25)),
            (p.seasonal_variance(0.8, 0.25, 168), standardised(168)),
            (p.exponential(p.fgn(0.8)), by_aaft),
            (p.cubed(p.arma([0.8])), by_aaft),
            (p.cascade(0.25), None),
            (p.mrw(0.04), None),
        ],
        tuning=[
            (p.seasonal_variance(0.6, 0.4, 200), standardised(200)),
            (p.seasonal_variance(0.85, 0.8, 700), standardised(700)),
            (p.exponential(p.fgn(0.9)), by_aaft),
            (p.cubed(p.arma([0.7])), by_aaft),
            (p.cascade(0.3), None),
            (p.mrw(0.05), None),
        ],
    )
    return (row(run, *case) for case in cases)
