"""The counter stream: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), the same on every library.

Number 2j and number 2j + 1 of the row (series, stream) come from the counter (j, stream, series' low word, its high
word). Under one key Philox is a bijection, so no two rows share a counter's output.
"""

import math

from fts_engine.kernels.arrays import Array, Namespace, arange

MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
KEY_STEPS = (0x9E3779B9, 0xBB67AE85)
ROUNDS = 10
WORD = 2**32 - 1


def philox(counter: tuple[Array, ...], key: tuple[int, int]) -> tuple[Array, ...]:
    """Four random words from four counter words. Words have 32 bits, and are held in int64 arrays that broadcast."""
    a, b, c, d = counter
    for turn in range(ROUNDS):
        first, second = ((word + turn * step) & WORD for word, step in zip(key, KEY_STEPS, strict=True))
        (high_a, low_a), (high_c, low_c) = _product(MULTIPLIERS[0], a), _product(MULTIPLIERS[1], c)
        a, b, c, d = high_c ^ b ^ first, low_c, high_a ^ d ^ second, low_a
    return a, b, c, d


def philox_rows(key: tuple[int, int], rows: Array, count: int, xp: Namespace, *, normal: bool) -> Array:
    """`count` float64 numbers for each (series, stream) in `rows`: standard normal, or else uniform in (0, 1)."""
    series, stream = rows[:, :1], rows[:, 1:]
    a, b, c, d = philox((arange((count + 1) // 2, rows, xp)[None, :], stream, series & WORD, series >> 32), key)
    u, v = _uniform(a, b, xp), _uniform(c, d, xp)
    if normal:  # Box and Muller's transformation has no branch, so it suits GPUs and vector code
        radius, angle = xp.sqrt(-2.0 * xp.log(u)), 2 * math.pi * v
        u, v = radius * xp.cos(angle), radius * xp.sin(angle)
    return xp.reshape(xp.stack([u, v], axis=-1), (rows.shape[0], -1))[:, :count]


def _product(multiplier: int, word: Array) -> tuple[Array, Array]:
    """Its high and low word. Not every library has uint64, and with 2³² taken off the multiplier int64 holds it."""
    reduced = word * (multiplier - 2**32)
    return (reduced >> 32) + word, reduced & WORD


def _uniform(high: Array, low: Array, xp: Namespace) -> Array:
    """The middle of one of 2⁵² equal cells, which a double holds exactly."""
    return (xp.astype((high << 20) | (low >> 12), xp.float64) + 0.5) * 2.0**-52
