"""The known errors of DFA, reproduced by `fts.monte_carlo`. The exit status is 1 if one of them is missed."""

import argparse
import sys

import numpy as np

import fts_engine as fts

SEED = 1
# The known values are rounded, and all but the exact ones come from a simulation of their own.
ROUNDING, KNOWN_SIZE = 0.0005, 600
STANDARD_ERRORS = 4


def log_scales(low, high, count):
    return np.unique(np.rint(np.geomspace(low, high, count)))


def simulated(label, study, measure, known):
    found, error = study[measure].item(), study[f"{measure}_mc_error"].item()
    both = error * np.sqrt(1 + study.sizes["series"] / KNOWN_SIZE)
    return label, found, error, known, STANDARD_ERRORS * both + ROUNDING


def scatter(size):
    for n, known in {500: 0.070, 3000: 0.040, 10_000: 0.029}.items():
        study = fts.monte_carlo("fgn", "dfa", n, size, seed=SEED, hurst=0.7, scales=log_scales(10, n // 2, 30))
        yield simulated(f"standard deviation of α, N = {n:,}", study, "std", known)


def range_of_h(x):
    h = fts.hurst(x, q=[-10, 10], order=2, scales=log_scales(20, x.sizes["time"] // 4, 24))
    return h.sel(q=-10) - h.sel(q=10)


def false_multifractality(size):
    for n, known in {10_000: 0.074, 100_000: 0.051}.items():
        study = fts.monte_carlo("fgn", range_of_h, n, size, seed=SEED, hurst=0.75, truth=0)
        yield simulated(f"mean h(−10) − h(10), N = {n:,}", study, "bias", known)


def white_noise(size):
    def variance(x):
        return fts.dfa(x, [4, 16, 256])["F"].squeeze(["q", "order"]) ** 2

    study = fts.monte_carlo("white", variance, 4096, size, seed=SEED, truth=0)
    for s in study["s"].values:
        found, error = (study[name].sel(s=s).item() for name in ("mean", "mean_mc_error"))
        yield f"mean F²({s}) of white noise", found, error, (s**2 - 4) / (15 * s), STANDARD_ERRORS * error


def cascade():
    study = fts.monte_carlo("binomial", "mfdfa", 2**16, 2, a=0.25, q=range(-10, 11), scales=2 ** np.arange(8, 15))
    for name, bias in {"least": study["bias"].min(), "greatest": study["bias"].max()}.items():
        yield f"{name} bias of the cascade's h(q)", bias.item(), 0.0, -0.009, ROUNDING


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=4 * KNOWN_SIZE, help="series for each figure")
    size = parser.parse_args().size
    rows = [*scatter(size), *false_multifractality(size), *white_noise(size), *cascade()]
    print("| quantity | found | Monte Carlo error | known |\n| --- | --- | --- | --- |")
    for label, found, error, known, _ in rows:
        print(f"| {label} | {found:.4f} | {error:.4f} | {known:.3f} |")
    missed = [label for label, found, _, known, tolerance in rows if not abs(found - known) <= tolerance]
    print(f"\nMissed: {'; '.join(missed)}" if missed else f"\nAll within {STANDARD_ERRORS} standard errors.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
