"""How often `dcca_test` rejects at 5%, in pairs of 4,096 values."""

import fts_engine as fts
from benchmarks.rates import processes as p
from benchmarks.rates.frame import Rate

SCALES = [16, 128, 1024]
HEADER = ["pair", *(f"s = {s:,}" for s in SCALES), "any scale, adjusted", "caution"]


def row(run, name, x, y, **target):
    found = fts.dcca_test(x, y, 19, run.seed("dcca_test"), scales=SCALES)
    rejected = [*(found.p_value <= 0.05).values.T, (found.p_adjusted <= 0.05).any("s")]
    return [name, *(Rate.of(hits, **target) for hits in rejected), Rate.of(found.caution != "")]


def rows(run):
    low, high = run.pick(report=(0.3, 0.9), tuning=(0.4, 0.8))
    size = 4 * run.size  # a level of 5% needs more series than a coverage
    for process in (p.fgn(low), p.fgn(high), p.power_law(1.5), p.rain(0.7), p.garch(0.1, 0.88)):
        x, y = (run.series(process, size=size, stream=stream) for stream in "xy")
        yield row(run, f"independent: {process.name}", x, y, at_least=0.03, at_most=0.07)
    x, y = (run.series(p.fgn(high), stream=stream) for stream in "xy")
    yield row(run, f"correlated by 0.3: fGn, H = {high}", x, 0.3 * x + 0.91**0.5 * y)
