"""What `diagnose` says of memory and of a trend. No process has a trend, unless a change of its mean counts as one."""

from unittest import mock

import fts_engine as fts
from benchmarks.rates import processes as p
from benchmarks.rates.frame import Rate

HEADER = ["process", "long-term", "short-term only", "inconclusive", "trend"]
# The targets for each kind of process.
LONG, MIXED = {"long": {"at_least": 0.9}}, {"short": {"at_most": 0.05}}
SHORT, TWO_AR, CYCLE = {"long": {"at_most": 0.05}}, {"long": {"at_most": 0.25}}, {"trend": {"at_most": 0.1}}


def row(run, process, targets):
    # The surrogates take most of the time, and have no say in these verdicts.
    with mock.patch("fts_engine.inference.diagnosis.diagnose.width_evidence", return_value={}):
        found = fts.diagnose(run.series(process), seed=run.seed("diagnose"))
    return [
        process.name,
        Rate.of(found.memory == "long-term", **targets.get("long", {})),
        Rate.of(found.memory == "short-term", **targets.get("short", {})),
        Rate.of(found.memory == "inconclusive"),
        Rate.of(found.trend, **targets.get("trend", {})),
    ]


def rows(run):
    kinds = run.pick(
        report=[
            (LONG, [p.fgn(0.7), p.fgn(0.9)]),
            (MIXED, [p.arfima(0.2, 0.6), p.arfima(0.1, 0.5)]),
            (SHORT, [p.arma([0.8]), p.arma([0.97], [-0.85]), p.regimes(50), p.regimes(200), p.shift(0.5)]),
            (SHORT, [p.envelope(8, 13, 63)]),
            (TWO_AR, [p.two_ar(0.5, 0.97), p.two_ar(0.4, 0.99, 0.25)]),
            (CYCLE, [p.cycle(1), p.cycle(2, 1461, 0.7)]),
        ],
        tuning=[
            (LONG, [p.fgn(0.7), p.fgn(0.95)]),
            (MIXED, [p.arfima(0.25, 0.5), p.arfima(0.15, 0.7)]),
            (SHORT, [p.arma([0.95], [-0.8]), p.regimes(100), p.regimes(500, 0.7), p.shift(0.7, p.arma([0.4]))]),
            (SHORT, [p.envelope(13, 30, 41)]),
            (TWO_AR, [p.two_ar(0.6, 0.98, 0.3), p.two_ar(0.7, 0.99)]),
            (CYCLE, [p.cycle(0.5), p.cycle(3, 52.2), p.cycle(1.5, 730, 0.65), p.cycle(1, 1600)]),
        ],
    )
    return (row(run, process, targets) for targets, processes in kinds for process in processes)
