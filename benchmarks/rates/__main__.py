"""Prints the tables of rates, in percent with their standard errors. A rate in bold misses its target.

A study is a module of this package with a `HEADER` and a function `rows(run)`, and is named in `STUDIES`.
"""

import argparse
import importlib
import warnings

import fts_engine as fts
from benchmarks.rates.frame import GROUPS, Run, print_table

STUDIES = [
    "intervals",
    "estimators",
    "memory",
    "multifractality",
    "crossovers",
    "bootstraps",
    "trends",
    "pairs",
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rates", description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(STUDIES)}; default: all")
    parser.add_argument("--group", choices=GROUPS, default=Run.group, help="of parameters and seeds")
    parser.add_argument("--size", type=int, default=Run.size, help="series in a row")
    given = parser.parse_args()
    if unknown := set(given.studies) - set(STUDIES):
        parser.error(f"there is no study {min(unknown)!r}")
    warnings.simplefilter("ignore", fts.SeriesWarning)
    for name in given.studies or STUDIES:
        study = importlib.import_module(f"benchmarks.rates.{name}")
        print_table(study.HEADER, study.rows(Run(given.group, given.size)))
