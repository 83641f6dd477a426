"""Return intervals and block maxima of one series, by plain loops."""

import itertools
import math
from fractions import Fraction

import numpy as np


def intervals(x, level, sign=1):
    """From each event to the next; NaN where a value between them is missing."""
    events = [i for i, value in enumerate(x) if sign * value > sign * level]
    return [math.nan if np.isnan(x[i:j]).any() else j - i for i, j in itertools.pairwise(events)]


def mean_interval(r):
    known = [int(each) for each in r if not math.isnan(each)]
    return Fraction(sum(known), len(known))


def following(values, low, high):
    """The values whose predecessor lies from `low` to below `high`."""
    return [
        now for before, now in itertools.pairwise(values) if not np.isnan([before, now]).any() and low <= before < high
    ]


def histogram(r, mean, edges):
    """For each bin of r/R, its count and how many whole numbers it holds."""
    bins = [(Fraction(low) * mean, Fraction(high) * mean) for low, high in itertools.pairwise(edges)]
    counts = [sum(low <= each < high for each in r) for low, high in bins]
    widths = [sum(low <= whole for whole in range(1, math.ceil(high))) for low, high in bins]
    return np.array(counts), np.array(widths)


def waits(r, elapsed):
    return [each - elapsed for each in r if each > elapsed]


def block_maxima(x, length, min_coverage, pick=max):
    blocks = [
        [value for value in x[first : first + length] if not math.isnan(value)] for first in range(0, len(x), length)
    ]
    return [pick(block) if block and len(block) >= min_coverage * length else math.nan for block in blocks]


def l_moments(values):
    """The second and third, as means over all ordered pairs and triples."""
    ordered = sorted(values)
    second = np.mean([high - low for low, high in itertools.combinations(ordered, 2)]) / 2
    third = np.mean([high - 2 * middle + low for low, middle, high in itertools.combinations(ordered, 3)]) / 3
    return second, third
