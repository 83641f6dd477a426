"""Straight lines by unweighted least squares, many at a time."""

from typing import NamedTuple

from fts_engine.kernels.arrays import Array, Namespace


class Line(NamedTuple):
    slope: Array
    intercept: Array
    r2: Array
    slope_error: Array  # the regression's own; correlated points make the true error larger
    points: Array


def fit_line(x: Array, y: Array, xp: Namespace) -> Line:
    """Fit along the last axis, skipping y that are not finite. Fewer than two points give NaN."""
    used = xp.isfinite(y)
    weight = xp.astype(used, y.dtype)
    y = xp.where(used, y, 0.0)
    points = xp.sum(weight, axis=-1)
    count = xp.where(points >= 2, points, xp.nan)
    mean_x, mean_y = xp.vecdot(weight, x) / count, xp.sum(y, axis=-1) / count
    dx, dy = (x - mean_x[..., None]) * weight, (y - mean_y[..., None]) * weight
    sxx, sxy, syy = xp.vecdot(dx, dx), xp.vecdot(dx, dy), xp.vecdot(dy, dy)
    slope = sxy / sxx
    unexplained = xp.clip(syy - slope * sxy, min=0.0)
    return Line(
        slope=slope,
        intercept=mean_y - slope * mean_x,
        r2=1.0 - unexplained / xp.where(syy > 0, syy, xp.nan),
        slope_error=xp.sqrt(unexplained / (xp.where(points > 2, points - 2, xp.nan) * sxx)),
        points=points,
    )
