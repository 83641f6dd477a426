"""Least-squares parameters of the binomial and the bi-fractal model, for finite h (series, q) and ascending q."""

from itertools import pairwise

import numpy as np

from fts_engine.kernels.arrays import Arrays
from fts_engine.kernels.regression import fit_line
from fts_engine.theory.formulas import bifractal_h, binomial_h

# Widths log2(b/a) to start from. The last is the limit, where b is 1024 times a.
_WIDTHS = np.concatenate([[0.0], np.geomspace(1e-4, 10, 48)])
# A width below this is the rounding error of a constant h.
_NO_WIDTH = 1e-9


def search_binomial(h: np.ndarray, q: np.ndarray) -> Arrays:
    """h(q) is a level, −log2(ab)/2, plus a shape that depends on the width alone, so only the width is searched."""
    from scipy.optimize.elementwise import find_minimum  # importing it takes long

    def shape(width: np.ndarray) -> np.ndarray:
        return binomial_h(q, 2 ** (-width[..., None] / 2), 2 ** (width[..., None] / 2), extended=True)

    def misfit(width: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        return np.var(h[rows] - shape(width), axis=-1)

    tried = np.stack([misfit(width) for width in _WIDTHS[:, None]])
    # With q of one sign the misfit levels off, and rounding would pick among the widest.
    at_limit = tried[-1] <= tried.min(axis=0) * (1 + 1e-9)
    best = np.where(at_limit, _WIDTHS.size - 1, tried.argmin(axis=0))
    width = _WIDTHS[best]
    if (rows := np.flatnonzero((best > 0) & ~at_limit)).size:
        bracket = tuple(_WIDTHS[best[rows] + step] for step in (-1, 0, 1))
        width[rows] = find_minimum(misfit, bracket, args=(rows,), tolerances={"xrtol": 1e-10}).x
    level = np.mean(h - shape(width), axis=-1)
    return {"a": 2 ** (-level - width / 2), "b": 2 ** (-level + width / 2), "width": width, "at_limit": at_limit}


def search_bifractal(h: np.ndarray, q: np.ndarray, form: int | None) -> Arrays:
    """Without a `form`, each series gets the better one, and the first if they tie."""
    if form is None:
        first, second = search_bifractal(h, q, 1), search_bifractal(h, q, 2)
        misfits = [np.mean((h - bifractal_curve(q, each)) ** 2, axis=-1) for each in (first, second)]
        better = misfits[1] < misfits[0] * (1 - 1e-9)
        return {name: np.where(better, second[name], first[name]) for name in first}
    if form == 1:
        alpha1, width, q_cross, at_limit = _plateau_then_hyperbola(h, q)
    else:  # the second form is the first, with the signs of both h and q turned
        plateau, width, mirrored, at_limit = _plateau_then_hyperbola(np.negative(h[:, ::-1], order="C"), -q[::-1])
        alpha1, q_cross = width - plateau, -mirrored
    found = {"alpha1": alpha1, "alpha2": alpha1 - width, "q_cross": q_cross, "width": width, "at_limit": at_limit}
    return {**found, "form": np.full(len(h), form)}


def binomial_curve(q: np.ndarray, found: Arrays) -> np.ndarray:
    return binomial_h(q, found["a"][:, None], found["b"][:, None], extended=True)


def bifractal_curve(q: np.ndarray, found: Arrays) -> np.ndarray:
    columns = found["alpha1"][:, None], found["alpha2"][:, None], np.nan_to_num(found["q_cross"])[:, None]
    return np.where(found["form"][:, None] == 1, bifractal_h(q, *columns, form=1), bifractal_h(q, *columns, form=2))


def _plateau_then_hyperbola(h: np.ndarray, q: np.ndarray) -> tuple[np.ndarray, ...]:
    """The plateau, width and corner of h = plateau − width·max(0, q − corner)/q, and whether the corner is at a limit.

    The minimum is exact. Its corner lies on a knot, or between two where the separate fits of both sides meet.
    """
    # The hyperbola must not pass its pole at q = 0, and needs two points.
    lowest = max(q[0], 0.0) if q[-1] >= 0 else q[0]
    knots = np.unique(np.append(q[:-1][q[:-1] >= lowest], lowest))
    corners = [np.full(len(h), knot) for knot in knots]
    for left, right in pairwise(knots):
        split = np.searchsorted(q, left, side="right")
        level, hyperbola = h[:, :split].mean(axis=-1), fit_line(1 / q[split:], h[:, split:], np)
        corners.append(np.clip(np.nan_to_num(hyperbola.slope / (level - hyperbola.intercept)), left, right))

    best = np.stack([h.mean(axis=-1), np.zeros(len(h)), np.full(len(h), np.nan)])
    least = np.var(h, axis=-1)
    for corner in corners:
        fall = np.where(q > corner[:, None], 1 - corner[:, None] / q, 0.0)
        line = fit_line(-fall, h, np)
        misfit = np.var(h + line.slope[:, None] * fall, axis=-1)
        better = (line.slope > _NO_WIDTH) & (misfit < least)
        best, least = np.where(better, [line.intercept, line.slope, corner], best), np.where(better, misfit, least)
    plateau, width, corner = best
    return plateau, width, corner, (corner < knots[0] + _NO_WIDTH) | (corner > knots[-1] - _NO_WIDTH)
