"""Error rates of intervals, corrections, crossovers and verdicts, on series whose truth is known.

Name the studies to run, or none for all. No threshold was tuned on these seeds.
"""

import itertools
import sys
import time
import warnings

import numpy as np

import fts_engine as fts

g = fts.generate


def table(header, rows):
    print(f"\n| {' | '.join(header)} |\n{'| --- ' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def share(hits):
    return f"{100 * float(np.mean(hits)):.1f}%"


def confidence(seeds):
    exponents = [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]

    def row(n):
        seed = next(seeds)
        yield f"{n:,}"
        for hurst in exponents:
            found = fts.confidence(g.fgn(n, hurst, size=1000, seed=next(seeds)), seed=seed)
            yield f"{share((found.low <= hurst) & (hurst <= found.high))}, {found.h.mean().item() - hurst:+.3f}"

    table(["N", *(f"H = {hurst}" for hurst in exponents)], map(row, (500, 3000, 10000)))


def small_scales(seeds):
    x = g.white(16384, size=200, seed=next(seeds))

    def row(order):
        cube = fts.pool(fts.dfa(x, np.arange(order + 2, 31), order=order))
        cubes = cube, fts.correct_small_scales(cube), fts.correct_small_scales(cube, x=x, count=3, seed=next(seeds))
        return [order, *(f"{fts.fit(each).h.item():.3f}" for each in cubes)]

    table(["order", "plain", "theory", "shuffled copies"], map(row, range(1, 7)))


def crossover(seeds):
    orders = [1, 2, 3, 4]

    def search(x):
        return fts.crossover(fts.dfa(x, order=orders).compute(scheduler="synchronous"), seed=next(seeds))

    def rows():
        for n, size, hurst in [(2**12, 1000, 0.7), (2**14, 1000, 0.3), (2**14, 1000, 0.9), (2**17, 500, 0.7)]:
            false = search(g.fgn(n, hurst, size=size, seed=next(seeds), chunks=20)).n_crossovers > 0
            yield [f"false: {size:,} fGn, H = {hurst}, N = {n:,}", *map(share, false.values.T)]
        found = search(g.fourier_filter(2**17, 0.9, 200, 0.5, size=200, seed=next(seeds), chunks=20))
        yield ["planted: found", *map(share, found.n_crossovers.values.T > 0)]
        yield ["planted: exactly one found", *map(share, found.n_crossovers.values.T == 1)]
        yield ["planted: median corrected position", *found.corrected_position[..., 0].median("series").round().values]
        slopes = found.h.median("series").values
        yield ["planted: median exponents", *(f"{below:.2f}, {above:.2f}" for below, above, _ in slopes)]
        yield ["calibrated ratio", *found.ratio.round(2).values]
        for power, amplitude in [(0, 0), (1, 30), (2, 300)]:
            noise = g.fgn(2**14, 0.65, size=200, seed=next(seeds))
            needed = search(g.add_trend(noise, amplitude=amplitude, power=power)).trend_order
            trend = f"{amplitude}·(i/N)^{power}" if amplitude else "no trend"
            yield [f"`trend_order` with {trend}", *(share(needed == order) for order in orders)]

    table(["series", *(f"DFA{order}" for order in orders)], rows())


def diagnose(seeds, n=32768, size=100):
    def trended(n, **options):
        return g.add_trend(g.white(n, **options), amplitude=2, power=2)

    def skewed(n, **options):
        return np.exp(g.fgn(n, 0.8, **options))

    from_order = ["correlations", "both"]
    kinds = {
        "white noise": (g.white, {}, "none", ["no"]),
        "AR(1), decay time 48": (g.ar1, {"phi": np.exp(-1 / 48)}, "short-term", ["no"]),
        "fGn, H = 0.3": (g.fgn, {"hurst": 0.3}, "anti-correlated", ["no"]),
        "fGn, H = 0.8": (g.fgn, {"hurst": 0.8}, "long-term", ["no"]),
        "white noise + 2·(i/N)²": (trended, {}, "none", ["no"]),
        "independent Student t(3)": (g.white, {"distribution": "t(df=3)"}, "none", ["distribution"]),
        "independent Pareto(1.5)": (g.white, {"distribution": "pareto(b=1.5)"}, "none", ["distribution"]),
        "random binomial cascade": (g.binomial, {"randomize": True}, "long-term", from_order),
        "multifractal random walk's steps": (g.mrw, {}, "none", from_order),
        "exp(fGn), H = 0.8": (skewed, {}, "long-term", ["distribution"]),
    }

    def rows():
        for name, (model, options, memory, origins) in kinds.items():
            x, start = model(n, size=size, seed=next(seeds), **options), time.process_time()
            found = fts.diagnose(x, seed=next(seeds))
            right = [found.memory == memory, found.trend == (model is trended), found.multifractal.isin(origins)]
            shares = map(share, [*right, np.all(right, axis=0), found.memory == "long-term"])
            yield [name, f"{memory}; {' or '.join(origins)}", *shares, f"{(time.process_time() - start) / size:.2f}"]

    table(["series", "truth", "memory", "trend", "multifractal", "all three", "long-term", "CPU s a series"], rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore", fts.SeriesWarning)
    studies = {study.__name__: study for study in (confidence, small_scales, crossover, diagnose)}
    for name in sys.argv[1:] or studies:
        studies[name](itertools.count(7000 + 100 * list(studies).index(name)))
