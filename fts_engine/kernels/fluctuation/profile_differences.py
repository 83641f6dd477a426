"""Fluctuations that are differences of the profile (FA), or of its block means (Haar wavelets)."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from fts_engine.kernels.arrays import Array, Namespace
from fts_engine.kernels.fluctuation.spans import Spans
from fts_engine.kernels.records import Records
from fts_engine.kernels.segments import Cuts


def fa_variances(records: Records, scales: Sequence[int], xp: Namespace, *, cuts: Cuts) -> Iterator[Array]:
    """A `VarianceKernel`: the squared growth of the profile over each segment."""
    spans = Spans(records, xp, cuts)
    for scale in scales:
        if (places := spans.places(scale, scale)) is None:
            yield spans.nothing()[:, None, :]
            continue
        coarse, fine = (spans.across(part, places) for part in spans.sums.profile)
        variance = (coarse + fine) ** 2
        yield spans.judged(variance, variance, places)[:, None, :]


def haar_variances(
    records: Records, scales: Sequence[int], xp: Namespace, *, orders: Sequence[int], cuts: Cuts
) -> Iterator[Array]:
    """A `VarianceKernel`: the squared (order + 1)-th difference of the profile's means in consecutive blocks."""
    spans = Spans(records, xp, cuts)
    for scale in scales:
        parts = [_haar(spans, scale, order) for order in orders]
        most = parts[0].shape[-1]
        yield xp.stack([xp.concat([part, spans.nothing(most - part.shape[-1])], axis=-1) for part in parts], axis=1)


def _haar(spans: Spans, scale: int, order: int) -> Array:
    if (places := spans.places(scale, (order + 2) * scale)) is None:
        return spans.nothing()
    parts = [[spans.at(part, places, 1 + block * scale) for block in range(order + 3)] for part in spans.sums.area]
    coefficients = []  # of the orders −1, 0, 1, ... at each span's start
    for _ in range(order + 2):
        parts = [[after - before for before, after in pairwise(part)] for part in parts]
        coefficients.append((parts[0][0] + parts[1][0]) / scale)
    # WT1 measures the profile once it is levelled, as the rule on flat segments expects.
    power = coefficients[min(order, 1) + 1] ** 2
    return spans.judged(coefficients[-1] ** 2, power, places, gain=math.comb(2 * order, order) ** 0.5)
