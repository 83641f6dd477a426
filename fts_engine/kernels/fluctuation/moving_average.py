"""The variance of the profile about its moving average, at a cost per scale that does not grow with the scale."""

from collections.abc import Iterator, Sequence

from fts_engine.kernels.arrays import Array, Namespace
from fts_engine.kernels.fluctuation.spans import Spans
from fts_engine.kernels.records import Records
from fts_engine.kernels.running_sums import RunningSums, moving_total
from fts_engine.kernels.segments import Cuts, Segments, segment_step


def moving_average_variances(
    records: Records, scales: Sequence[int], xp: Namespace, *, centred: bool, cuts: Cuts
) -> Iterator[Array]:
    """A `VarianceKernel`. A segment holds s residuals whose windows are all whole, so it rests on 2s − 1 values."""
    spans = Spans(records, xp, cuts)
    for scale in scales:
        if (places := spans.places(scale, 2 * scale - 1)) is None:
            yield spans.nothing()[:, None, :]
            continue
        residual = _scaled_residual(spans.sums, scale, scale // 2 if centred else scale - 1)
        if records.present is None and segment_step(scale, cuts.overlap) == scale:
            segments = Segments(records.with_values(residual, xp), xp, Cuts(cuts.both_ends))
            total = segments.map(lambda part: xp.vecdot(part, part), scale, residual)
        else:
            total = spans.at(moving_total(residual * residual, scale, xp), places)
        variance = total / float(scale) ** 3
        yield spans.judged(variance, variance, places)[:, None, :]


def _scaled_residual(sums: RunningSums, scale: int, position: int) -> Array:
    """For the window at each start: `scale` times the profile at `position` within it, less the profile's sum."""
    count = sums.profile[0].shape[-1] - scale
    parts = []
    for profile, area in zip(sums.profile, sums.area, strict=True):
        part = float(scale) * profile[:, 1 + position : 1 + position + count]
        part -= area[:, 1 + scale :]
        part += area[:, 1 : 1 + count]
        parts.append(part)
    parts[0] += parts[1]
    return parts[0]
