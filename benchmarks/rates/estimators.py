"""The 95% intervals of `local_whittle` and `arfima` with their defaults, on the processes of the study of intervals."""

import fts_engine as fts
from benchmarks.rates import intervals
from benchmarks.rates.frame import Rate

_COLUMNS = ["covers", "has a caution"]
HEADER = ["process", *(f"`{name}` {column}" for name in ("local_whittle", "arfima") for column in _COLUMNS)]


def row(run, process):
    x = run.series(process)
    local, model = fts.local_whittle(x), fts.arfima(x)
    return [
        process.name,
        Rate.of(abs(local.h - process.h) <= 1.96 * local.standard_error),
        Rate.of(local.caution != ""),
        Rate.of((model.low <= process.h) & (process.h <= model.high)),
        Rate.of(model.caution != ""),
    ]


def rows(run):
    return (row(run, process) for group in intervals.processes(run) for process in group)
