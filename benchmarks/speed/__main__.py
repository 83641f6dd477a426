"""Prints the speed table. The peers come with `pip install '.[bench]'`. Use a quiet machine."""

import argparse
import pkgutil
import time
import warnings

import fts_engine as fts
from benchmarks.cores import ALL_CORES
from benchmarks.speed.rows import duration
from benchmarks.speed.timing import Machine, cpu_time
from fts_engine.engine.backends import BACKENDS, check_backend

# The groups of rows, and their modules. Those are imported on demand, so a group needs only its module's peers.
_MODULES = {
    "dfa": ["ensemble", "ten_times", "variations", "plain", "short", "long", "overlap", "single"],
    "released": ["released"],
    "methods": ["rescaled_range", "moving_average", "haar", "beside_dfa", "surrogates"],
    "runs": ["study", "pipeline", "saving", "first_call", "start"],
}


def cells(row, peak_rate):
    yield row.workload
    yield duration(row.seconds)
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
    groups = {name: f"benchmarks.speed.{module}:{name}" for module, names in _MODULES.items() for name in names}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(groups)}; default: all")
    parser.add_argument("--backend", choices=BACKENDS, default="numpy", help="where our side runs")
    parser.add_argument("--cpu-time", action="store_true", help="count the processor's time, for a busy machine")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(groups):
        parser.error(f"no group is called {unknown.pop()}; use {', '.join(groups)}")
    try:
        machine = Machine(check_backend(options.backend), cpu_time if options.cpu_time else time.perf_counter)
    except ValueError as error:
        parser.error(str(error))

    chosen = [pkgutil.resolve_name(groups[name]) for name in options.groups or groups]
    warnings.simplefilter("ignore", fts.SeriesWarning)
    peak_rate = machine.operations_per_second()
    print(f"{options.backend}, {ALL_CORES} cores, matrix products at {peak_rate / 1e9:.0f} GFlop/s\n")
    print("| workload | time | beside | ratio | target | of peak | memory |\n" + "| --- " * 7 + "|")
    for group in chosen:
        for row in group(machine):
            print(f"| {' | '.join(cells(row, peak_rate))} |", flush=True)


if __name__ == "__main__":
    main()
