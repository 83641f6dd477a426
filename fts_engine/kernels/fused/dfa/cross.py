"""The compiled twins of DCCA and of its coefficient: DFA's sums for both sides, and one more product."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fts_engine.kernels.arrays import Arrays, Namespace
from fts_engine.kernels.fluctuation.dcca import coefficient_cube, signed_cube
from fts_engine.kernels.fused.dfa.projection import PAIR_KINDS
from fts_engine.kernels.fused.dfa.twin import tally_detrended
from fts_engine.kernels.fused.moments import combined
from fts_engine.kernels.fused.tiles import Layout, Screened, screened
from fts_engine.kernels.moments import LIVE, SEGMENTS
from fts_engine.kernels.segments import Cuts

_SIGNS = 2


def cross_fluctuation(
    x: np.ndarray, y: np.ndarray, xp: Namespace, *, q: np.ndarray, absolute: bool, **settings: Any
) -> Arrays:
    """As the portable kernel, but of raw values that share their gaps, and with ``n_values``."""
    sides, tallies = _tallies(x, y, _SIGNS, q=q, **settings)
    if absolute:
        tallies = np.stack([combined(tallies[0], tallies[1], q), np.zeros_like(tallies[0])])
    cube = signed_cube(tallies, [side.unit for side in sides], _statuses(sides), q, np)
    return {**cube, "n_values": sides[0].n_values}


def cross_coefficient(x: np.ndarray, y: np.ndarray, xp: Namespace, *, q: np.ndarray, **settings: Any) -> Arrays:
    """Likewise."""
    sides, tallies = _tallies(x, y, PAIR_KINDS, q=q, **settings)
    cube = coefficient_cube(tallies[:_SIGNS], tallies[_SIGNS:].swapaxes(0, 1), _statuses(sides), q, np)
    return {**cube, "n_values": sides[0].n_values}


def _statuses(sides: Sequence[Screened]) -> list[np.ndarray]:
    """Where both sides are bad, the engine names the second's fault."""
    return [side.status for side in reversed(sides)]


def _tallies(
    x: np.ndarray,
    y: np.ndarray,
    kinds: int,
    *,
    scales: Sequence[int],
    q: np.ndarray,
    orders: tuple[int, ...],
    cuts: Cuts,
    integrate: int,
    min_length: int,
    resolution: float,
    threads: int,
) -> tuple[list[Screened], np.ndarray]:
    """The sides, and the tallies (kind, series, s, order, field). The first has the flat segments."""
    sides = [screened(values, integrate, min_length, resolution) for values in (x, y)]
    tallies = tally_detrended(sides, Layout(tuple(scales), cuts, resolution), orders, q, threads, kinds)
    tallies = np.moveaxis(tallies.reshape(len(x), len(scales), len(orders), kinds, -1), 3, 0)
    tallies[0, ..., SEGMENTS] -= tallies[1, ..., LIVE]  # each sign took the other's segments for flat ones
    tallies[1, ..., SEGMENTS] = tallies[1, ..., LIVE]
    return sides, tallies
