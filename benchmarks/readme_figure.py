"""Draws the README's figure, docs/images/overview.png. Run as ``python -m benchmarks.readme_figure``."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import fts_engine as fts

PATH = Path(__file__).parents[1] / "docs" / "images" / "overview.png"


def main() -> None:
    x = fts.generate.mrw(2**15, lambda2=0.05, seed=1)
    cube = fts.mfdfa(x, order=2)
    exponents = fts.fit(cube, s_range=(16, 2048))
    test = fts.surrogate_test(x, order=2, s_range=(16, 2048), seed=2)

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    axes = figure.subplots(1, 3)
    fts.plot.fluctuations(cube, exponents, ax=axes[0])
    fts.plot.h(exponents, test, ax=axes[1])
    fts.plot.singularity_spectrum(exponents, ax=axes[2])
    for ax in axes:
        ax.set_title("", loc="left")

    figure.savefig(image := io.BytesIO(), dpi=150)
    PATH.parent.mkdir(exist_ok=True)
    Image.open(image).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(PATH, optimize=True)
    print(f"{PATH.name}: {PATH.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
