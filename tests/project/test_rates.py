"""The clearest rows of the tables of rates, on fewer series. Each may miss its target by three standard errors."""

import pytest

from benchmarks.rates import crossovers, intervals, memory
from benchmarks.rates import processes as p
from benchmarks.rates.frame import Rate, Run

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")


def assert_on_target(row):
    assert all(cell.meets_target(errors=3) for cell in row if isinstance(cell, Rate)), list(map(str, row))


def test_intervals_of_fgn_seldom_get_a_caution_and_robust_ones_are_not_too_wide():
    row = intervals.row(Run(size=80), p.fgn(0.7), is_clean=True, count=300)
    assert_on_target(row)
    assert float(row[-1].rstrip("×")) <= 2.5


def test_intervals_under_noise():
    assert_on_target(intervals.row(Run(size=60), p.noisy(0.8), count=300))


@pytest.mark.parametrize(
    ("process", "targets"),
    [(p.fgn(0.7), memory.LONG), (p.arma([0.97], [-0.85]), memory.SHORT), (p.two_ar(0.5, 0.97), memory.TWO_AR)],
    ids=["fgn", "arma", "two_ar"],
)
def test_verdicts_on_memory(process, targets):
    assert_on_target(memory.row(Run(size=20), process, targets))


def test_false_crossovers_under_heavy_tails():
    row = crossovers.row(Run(size=200), p.student(1.5), count=199)
    assert_on_target(row)
    assert row[1].share > 0.1  # or the cautions would have had nothing to do


def test_a_real_crossover_survives_the_robust_test():
    assert crossovers.row(Run(size=20), p.arma([0.7]), is_real=True, count=199)[-1].share >= 0.9
