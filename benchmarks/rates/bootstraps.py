"""How often the 95% intervals of `bootstrap` hold the truth, in 16,384 values, and how wide they are."""

import numpy as np

import fts_engine as fts
from benchmarks.rates import processes as p
from benchmarks.rates.frame import Rate

Q = np.array([-2.0, 0.0, 1.0, 2.0, 3.0, 5.0])
HEADER = ["process", "method", *(f"h({q:g})" for q in Q), "width", "c2", "half-width of h(2)"]


def row(run, process, lambda2, method):
    found = fts.bootstrap(run.series(process, 16_384), method, Q, seed=run.seed("bootstrap"))
    truth = process.h + lambda2 * (1 - Q / 2)
    covered = ((found.low <= truth) & (truth <= found.high)).values.T
    rates = [Rate.of(hits, at_least=0.9 if q > 0 else 0.85) for q, hits in zip(Q, covered, strict=True)]
    others = [
        Rate.of((found[f"{name}_low"] <= value) & (value <= found[f"{name}_high"])) if name in found else ""
        for name, value in {"width": lambda2 * np.ptp(Q), "c2": -lambda2}.items()
    ]
    return [process.name, f"`{method}`", *rates, *others, f"{(found.high - found.low).sel(q=2).mean() / 2:.3f}"]


def rows(run):
    hursts, lambdas = run.pick(report=([0.25, 0.6, 0.9], [0.03, 0.07]), tuning=([0.3, 0.5, 0.85], [0.02, 0.05, 0.08]))
    cases = [(p.fgn(h), 0.0) for h in hursts] + [(p.mrw(lambda2), lambda2) for lambda2 in lambdas]
    return (row(run, *case, method) for method in ("mfdfa", "wavelet_leaders") for case in cases)
