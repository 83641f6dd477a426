"""How often the 95% intervals of `confidence` hold the true exponent, and how often they miss without a caution."""

import fts_engine as fts
from benchmarks.rates import processes as p
from benchmarks.rates.frame import Rate

HEADER = ["process", "covers", "has a caution", "misses without one", "`robust=True` covers", "and is as wide"]


def processes(run):
    """fGn, and then the others."""
    clean = map(p.fgn, run.pick(report=[0.3, 0.5, 0.7, 0.9], tuning=[0.25, 0.45, 0.65, 0.85]))
    return list(clean), run.pick(
        report=[
            *(p.power_law(1), p.arfima(0.2), p.arfima(0.2, df=3), p.arfima(0.2, 0.6), p.arfima(0.35, 0.85)),
            *(p.noisy(0.8), p.noisy(0.9, 0.5), p.noisy(0.7), p.noisy(0.8, 4), p.noisy(0.3)),
            *(p.rain(0.7), p.rain(0.85, 0.9), p.exponential(p.fgn(0.8)), p.mrw(0.04), p.garch(0.1, 0.88)),
        ],
        tuning=[
            *(p.power_law(1.4), p.arfima(0.35, df=2.5), p.arfima(0.3, 0.4), p.arfima(0.1, 0.8), p.arfima(0.3, -0.5)),
            *(p.noisy(0.75), p.noisy(0.9, 2), p.noisy(0.75, 3), p.noisy(0.85, 0.3)),
            *(p.rain(0.8, 0.85), p.rain(0.9), p.exponential(p.fgn(0.9), 1.5), p.mrw(0.1), p.garch(0.15, 0.84)),
        ],
    )


def row(run, process, is_clean=False, **options):
    x = run.series(process)
    plain, robust = (fts.confidence(x, seed=run.seed("confidence"), robust=each, **options) for each in (False, True))
    covers, robust_covers = ((found.low <= process.h) & (process.h <= found.high) for found in (plain, robust))
    return [
        process.name,
        Rate.of(covers),
        Rate.of(plain.caution != "", at_most=0.1 if is_clean else 1),
        Rate.of(~covers & (plain.caution == ""), at_most=0.1),
        Rate.of(robust_covers, at_least=0.9),
        f"{float((robust.high - robust.low).mean() / (plain.high - plain.low).mean()):.2f}×",
    ]


def rows(run):
    clean, others = processes(run)
    return (row(run, process, process in clean) for process in clean + others)
