"""The sums of the data, as given, in boxes."""

from collections.abc import Iterator, Sequence

from fts_engine.kernels.arrays import Array, Namespace
from fts_engine.kernels.fluctuation.function import zero_if_flat
from fts_engine.kernels.records import Records
from fts_engine.kernels.segments import Cuts, Segments


def box_variances(records: Records, scales: Sequence[int], xp: Namespace, *, cuts: Cuts) -> Iterator[Array]:
    """A `VarianceKernel`. Each box is summed by itself, since a measure's boxes differ by many orders of magnitude."""

    def squared_sums(boxes: Array) -> Array:
        scale = boxes.shape[-1]
        variance = xp.sum(boxes, axis=-1) ** 2
        level = xp.sqrt(xp.vecdot(boxes, boxes) / scale)
        return zero_if_flat(variance, level, variance, scale, records.resolution, xp)[:, None, :]

    segments = Segments(records, xp, cuts)
    for scale in scales:
        yield segments.map(squared_sums, scale, records.values)
