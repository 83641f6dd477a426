"""The compiled twin of the counter stream, with a counter in each lane."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fts_engine.kernels.arrays import Namespace
from fts_engine.kernels.fused.compiler import compiled
from fts_engine.kernels.fused.lanes.elementary import LN_2, log2, series
from fts_engine.kernels.fused.lanes.operations import (
    ROUNDER,
    WIDE,
    bits_of,
    from_bits,
    joined,
    numbered,
    polynomial,
    read,
    shuffled,
    splat,
    sqrt,
    store,
)
from fts_engine.kernels.fused.lanes.tracing import Lanes, Table, traced
from fts_engine.kernels.philox import KEY_STEPS, MULTIPLIERS, ROUNDS, WORD

_ONE_BITS = 0x3FF << 52
# Of the square of an angle in half turns, up to a quarter turn.
_SINE = series(lambda square: math.pi * np.sinc(square**0.5), 7, 0.0, 0.25)
_COSINE = series(lambda square: np.cos(math.pi * square**0.5), 7, 0.0, 0.25)


def philox_rows(key: tuple[int, int], rows: np.ndarray, count: int, xp: Namespace, *, normal: bool) -> np.ndarray:
    """As in `kernels.philox`."""
    keys = (np.array(key) + np.arange(ROUNDS)[:, None] * np.array(KEY_STEPS)) & WORD
    out = np.empty(len(rows) * count + 2 * WIDE)
    _fill(keys, np.ascontiguousarray(rows), count, normal, out)
    return out[: len(rows) * count].reshape(len(rows), count)


@compiled
def _fill(keys: np.ndarray, rows: np.ndarray, count: int, normal: bool, out: np.ndarray) -> None:
    """A row's last lanes reach into the next, which is written after it. One loop would be too long a chain."""
    for row in range(len(rows)):
        first = row * count
        for at in range(0, count, 2 * WIDE):
            u, v = _uniforms(keys, rows, row, at >> 1)
            store(out, first + at, u)
            store(out, first + at + WIDE, v)
        for at in range(first, first + count, 2 * WIDE):
            pair = _pair_at(out, at)
            _store_in_turn(out, at, _normals(pair) if normal else pair)


@traced
def _uniforms(keys: Table, rows: Table, row: int, first: int) -> tuple[Lanes, Lanes]:
    """From the WIDE counters from `first` on. A word's lane has 64 bits, of which the upper half is ignored."""
    nothing, number = bits_of(joined([splat(0.0)] * 2)), rows[row, 0]
    a, b, c, d = numbered(nothing) + first, nothing + rows[row, 1], nothing + number, nothing + (number >> 32)
    for turn in range(ROUNDS):
        of_a, of_c = (a & WORD) * MULTIPLIERS[0], (c & WORD) * MULTIPLIERS[1]
        a, b, c, d = (of_c >> 32) ^ (b ^ keys[turn, 0]), of_c, (of_a >> 32) ^ (d ^ keys[turn, 1]), of_a
    return _uniform(a, b), _uniform(c, d)


def _uniform(high: Lanes, low: Lanes) -> Lanes:
    return from_bits((high & WORD) << 20 | (low & WORD) >> 12 | _ONE_BITS) - (1.0 - 2.0**-53)


@traced
def _pair_at(out: Table, at: Any) -> tuple[Lanes, Lanes]:
    return read(out, at, WIDE), read(out, at + WIDE, WIDE)


@traced
def _normals(uniforms: Sequence[Lanes]) -> tuple[Lanes, Lanes]:
    """Box and Muller's transformation. Whole half turns only change the sign."""
    u, v = uniforms
    half_turns = 2.0 * v + ROUNDER
    rest = 2.0 * v - (half_turns - ROUNDER)
    radius = from_bits(bits_of(sqrt(-2.0 * LN_2 * log2(u))) ^ bits_of(half_turns) << 63)
    return radius * polynomial(rest * rest, _COSINE), radius * rest * polynomial(rest * rest, _SINE)


@traced
def _store_in_turn(out: Table, at: int, pair: Sequence[Lanes]) -> None:
    store(out, at, shuffled(pair[0], pair[1], [lane + side for lane in range(WIDE) for side in (0, WIDE)]))
