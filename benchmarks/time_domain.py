"""Accuracy and cost of the methods for surfaces, pairs, networks and changing records."""

import os
import time
import warnings

import numpy as np

import fts_engine as fts

N = 16384


def table(*header):
    print(f"\n| {' | '.join(header)} |\n" + "| --- " * len(header) + "|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |")


def seconds(function, *arguments):
    """The least CPU time of three calls."""
    times = []
    for _ in range(3):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def surfaces(rng):
    table("white noise, side", "surfaces", "mean h(2)", "standard deviation")
    for side, count in ((64, 200), (256, 50)):
        h = fts.hurst(rng.standard_normal((count, side, side)), "mfdfa2d")
        row(side, count, f"{h.mean():.3f}", f"{h.std():.3f}")
    table("cascade of side 1,024, scales", "h(q) less the formula, q from −5 to 5")
    z, q = fts.generate.cascade_surface(1024), np.arange(-5, 6)
    for name, scales in (("64, 128, 256", [64, 128, 256]), ("default", None)):
        error = fts.fit(fts.mfdfa2d(z, scales, q)).h - fts.theory.h(z, q)
        row(name, f"{error.min():.3f} to {error.max():.3f}")


def correlations():
    scales = [16, 256, 4096]
    table("planted", *(f"s = {s}" for s in scales))
    for planted in (-0.6, 0.0, 0.3, 0.9):
        rho = fts.dcca_coefficient(*fts.generate.fgn_pair(N, 0.7, rho=planted, size=100, seed=1), scales).rho.squeeze()
        row(planted, *(f"{rho.sel(s=s).mean():.3f} ± {rho.sel(s=s).std():.3f}" for s in scales))


def change_points():
    table("fGn", "false changes", *(f"found at {factor}×" for factor in (1.25, 1.5, 2)), "median distance at 2×")
    for hurst in (0.5, 0.9):
        x, cells = fts.generate.fgn(8192, hurst, size=1000, seed=1).values, []
        false = fts.continuous_dfa(x).change.any("time").mean()
        for factor in (1.25, 1.5, 2):
            found = fts.continuous_dfa(x[:200] * np.where(np.arange(8192) < 4100, 1, factor))
            distance = abs(found.time + 1 - 4100).where(found.change, np.inf).min("time")
            cells.append(f"{(distance <= 256).mean():.0%}")
        row(f"H = {hurst}", f"{false:.1%}", *cells, f"{distance.median():.0f}")


def costs(rng):
    methods = {
        "dcca_coefficient": lambda x: fts.dcca_coefficient(x, x[::-1]),
        "dcca_matrix": fts.dcca_matrix,
        "sign_magnitude": fts.sign_magnitude,
        "continuous_dfa": fts.continuous_dfa,
        "rolling": lambda x: fts.rolling(x, 1024),
    }
    short, long = rng.standard_normal((4, N)), rng.standard_normal((4, 10 * N))
    table("method", f"CPU ms for each of 4 series of {N:,}", "time at ten times the length")
    for name, method in methods.items():
        base = seconds(method, short)
        row(name, f"{250 * base:.1f}", f"{seconds(method, long) / base:.1f}×")
    table("method", "time at s = 4,097 over time at s = 17")
    for method in (fts.cma, fts.bma):
        row(method.__name__, f"{seconds(method, long, 4097, 2) / seconds(method, long, 17, 2):.2f}")


if __name__ == "__main__":
    os.environ["FTS_NUM_THREADS"] = "1"
    warnings.simplefilter("ignore", fts.SeriesWarning)
    generator = np.random.default_rng(1)
    surfaces(generator)
    correlations()
    change_points()
    costs(generator)
