"""Prints the speed table. The peers come with `pip install '.[bench]'`. Use a quiet machine."""

import argparse
import warnings

import fts_engine as fts
from benchmarks.cores import ALL_CORES
from benchmarks.speed.rows import GROUPS
from benchmarks.speed.timing import Machine
from fts_engine.engine.backends import BACKENDS, check_backend


def cells(row, peak_rate):
    yield row.workload
    yield f"{row.seconds:.3g} s" if row.seconds >= 1 else f"{1000 * row.seconds:.3g} ms"
    yield row.beside
    yield f"{row.ratio:.3g}× {'as fast' if row.is_speedup else 'the time'}"
    if row.target is None:
        yield ""
    else:
        met = row.ratio >= row.target if row.is_speedup else row.ratio <= row.target
        yield f"{row.target:g}×" + ", **missed**" * (not met)
    yield "" if row.operations is None else f"{row.operations / row.seconds / peak_rate:.0%}"
    yield "" if row.peak_bytes is None else f"{row.peak_bytes / 1e6:.0f} MB"


def main():
    groups = {group.__name__: group for group in GROUPS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(groups)}; default: all")
    parser.add_argument("--backend", choices=BACKENDS, default="numpy", help="where our side runs")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(groups):
        parser.error(f"no group is called {unknown.pop()}; use {', '.join(groups)}")
    try:
        machine = Machine(check_backend(options.backend))
    except ValueError as error:
        parser.error(str(error))

    warnings.simplefilter("ignore", fts.SeriesWarning)
    peak_rate = machine.operations_per_second()
    print(f"{options.backend}, {ALL_CORES} cores, matrix products at {peak_rate / 1e9:.0f} GFlop/s\n")
    print("| workload | time | beside | ratio | target | of peak | memory |\n" + "| --- " * 7 + "|")
    for name in options.groups or groups:
        for row in groups[name](machine):
            print(f"| {' | '.join(cells(row, peak_rate))} |", flush=True)


if __name__ == "__main__":
    main()
