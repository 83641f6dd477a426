"""Detrended cross-correlation: the covariance of two profiles about their polynomials, in each segment."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fts_engine.kernels.arrays import Array, Arrays, Namespace, constant
from fts_engine.kernels.fluctuation.residuals import Residual, measure_residuals
from fts_engine.kernels.moments import ladder, roots, tally
from fts_engine.kernels.records import Status, integrated, normalised, screen


class SignedMeans(NamedTuple):
    """The mean of sign(c)·|c|^(q/2) over the covariances c, as its sign and the q-th root of its size."""

    size: Array  # (..., q)
    sign: Array  # (..., q)
    n_segments: Array
    n_flat: Array


def cross_fluctuation(x: Array, y: Array, xp: Namespace, *, q: np.ndarray, absolute: bool, **settings: Any) -> Arrays:
    """From raw values that share their gaps: F and sign (series, q, s, order), and the cube's counts and status."""
    sides, rungs = _sides(x, y, xp, **settings), ladder(q)
    tallies = [
        _tally_by_sign(xp.abs(products[:, 0, ...]) if absolute else products[:, 0, ...], q, rungs, xp)
        for products in sides.products
    ]
    return {**signed_cube(xp.stack(tallies, axis=2), sides.units, sides.statuses, q, xp), "n_values": sides.n_values}


def signed_cube(
    tallies: Array, units: Sequence[Array], statuses: Sequence[Array], q: np.ndarray, xp: Namespace
) -> Arrays:
    """`cross_fluctuation` from the covariances' tallies (sign, series, s, order, field), and both sides' notes."""
    means, unit = _signed_roots(tallies, q, xp), xp.sqrt(units[0]) * xp.sqrt(units[1])
    return {
        "F": _q_first(means.size, xp) * unit[:, None, None, None],
        "sign": _q_first(means.sign, xp),
        **_counts(means, statuses, xp),
    }


def cross_coefficient(x: Array, y: Array, xp: Namespace, *, q: np.ndarray, **settings: Any) -> Arrays:
    """rho (series, q, s, order) for positive q, with the counts and status of `cross_fluctuation`."""
    sides, rungs, joint, own = _sides(x, y, xp, **settings), ladder(q), [], []
    for products in sides.products:
        joint.append(_tally_by_sign(products[:, 0, ...], q, rungs, xp))
        own.append(tally(products[:, 1:, ...], q, rungs, xp))
    cube = coefficient_cube(xp.stack(joint, axis=2), xp.stack(own, axis=2), sides.statuses, q, xp)
    return {**cube, "n_values": sides.n_values}


def coefficient_cube(joint: Array, own: Array, statuses: Sequence[Array], q: np.ndarray, xp: Namespace) -> Arrays:
    """`cross_coefficient` from the tallies of `signed_cube`, and those of the variances (series, side, ...)."""
    means, sizes = _signed_roots(joint, q, xp), xp.sqrt(roots(own, q, xp)[0])
    rho = means.sign * (means.size / (sizes[:, 0, ...] * sizes[:, 1, ...])) ** constant(q, sizes, xp)
    return {"rho": _q_first(xp.clip(rho, -1.0, 1.0), xp), **_counts(means, statuses, xp)}


class _Sides(NamedTuple):
    products: Iterator[Array]  # scale by scale, the covariance and the two variances as (series, 3, order, segment)
    units: Sequence[Array]
    statuses: Sequence[Array]  # the second side's first
    n_values: Array


def _sides(
    x: Array,
    y: Array,
    xp: Namespace,
    *,
    integrate: int,
    min_length: int,
    resolution: float,
    threads: int,
    **settings: Any,
) -> _Sides:
    given = [screen(values, xp, min_length=min_length, resolution=resolution) for values in (x, y)]
    scaled, units = zip(*(normalised(records, xp) for records in given), strict=True)
    sides = [integrated(records, integrate, xp) for records in scaled]

    def products(of_x: Residual, of_y: Residual) -> Array:
        variances = of_x.mean_square(xp), of_y.mean_square(xp)
        covariance = xp.vecdot(of_x.values, of_y.values) / of_x.values.shape[-1]
        return xp.stack([xp.where((variances[0] == 0) | (variances[1] == 0), 0.0, covariance), *variances], axis=1)

    measured = measure_residuals(products, sides, settings.pop("scales"), xp, **settings)
    return _Sides(measured, units, [sides[1].status, sides[0].status], given[0].count)


def _tally_by_sign(covariances: Array, q: np.ndarray, rungs: np.ndarray, xp: Namespace) -> Array:
    """Two tallies on a new first axis: of the positive and flat segments, and of the negative ones."""
    sides = [xp.where(covariances >= 0, covariances, xp.nan), xp.where(covariances < 0, -covariances, xp.nan)]
    return tally(xp.stack(sides), q, rungs, xp)


def _signed_roots(tallies: Array, q: np.ndarray, xp: Namespace) -> SignedMeans:
    """Join the two sides, relative to the one that outweighs the other, so that no power can overflow."""
    means, n_segments, n_flat = roots(tallies, q, xp)
    power = constant(q, means, xp)
    counts = xp.astype(xp.where(power > 0, n_segments[..., None], (n_segments - n_flat)[..., None]), means.dtype)
    shares = counts / xp.sum(counts, axis=0)
    logs = xp.where(counts > 0, xp.log(means), 0.0)
    weights = xp.log(shares) + power * logs
    lead = weights[0, ...] - weights[1, ...]  # NaN if all segments are flat, which is no case for the negative side
    mean, share = (xp.where(lead < 0, each[1, ...], each[0, ...]) for each in (means, shares))
    surviving = xp.where(xp.isnan(lead), 1.0, -xp.expm1(-xp.abs(lead)))
    # At q = 0 the root of a signed mean has no limit; the geometric mean of the sizes takes its place.
    size = xp.where(power == 0, xp.exp(xp.sum(shares * logs, axis=0)), mean * (share * surviving) ** (1.0 / power))
    sign = xp.where(xp.isnan(lead), 0.0 * size, xp.sign(lead))
    return SignedMeans(size, sign, xp.sum(n_segments, axis=0), n_flat[0, ...])


def _counts(means: SignedMeans, statuses: Sequence[Array], xp: Namespace) -> Arrays:
    status = xp.where(statuses[0] == 0, statuses[1], statuses[0])
    no_segment = xp.all(means.n_segments == 0, axis=(1, 2)) & (status == 0)
    status = xp.where(no_segment, int(Status.TOO_SHORT), status)
    return {"n_segments": means.n_segments, "n_flat": means.n_flat, "status": status}


def _q_first(values: Array, xp: Namespace) -> Array:
    return xp.permute_dims(values, (0, 3, 1, 2))
