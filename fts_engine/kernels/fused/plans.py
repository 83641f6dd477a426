"""Chooses for each scale the cheapest way to its DFA variances, and prepares that way's constants."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fts_engine.kernels.fluctuation import flat_limits
from fts_engine.kernels.fused.direct import TRUSTED, direct_variances
from fts_engine.kernels.fused.lanes import WIDTH
from fts_engine.kernels.fused.merged import describe_blocks, merged_variances, record_size
from fts_engine.kernels.fused.sliding import sliding_variances
from fts_engine.kernels.fused.workspace import scratch
from fts_engine.kernels.polynomials import monomial_coefficients, orthonormal_basis
from fts_engine.kernels.segments import Overlap, segment_step

_BLOCK_SIZES = (32, 256, 2048)
# Going from powers of u to orthonormal polynomials costs digits, more with each degree.
_HIGHEST_MERGED_ORDER = 7
_DIRECT, _SLIDING = 0, 1


class Plan(ABC):
    """Some scales that are computed the same way."""

    def __init__(
        self, numbers: list[int], scales: Sequence[int], orders: tuple[int, ...], overlap: Overlap, resolution: float
    ) -> None:
        self.numbers = np.array(numbers)  # places among all the scales
        self.scales = np.array([scales[number] for number in numbers])
        self.steps = np.array([segment_step(scale, overlap) for scale in self.scales])
        self.density = float((1 / self.steps).sum())  # segments from one end, for each sample
        self.size = _cheapest_block(int(self.scales[0]))[1]
        self.tile = 64 * self.size**2  # samples taken at a time: enough segments to fill the lanes
        self.order = orders[-1]
        self.degrees = tuple(range(self.order + 1))
        self.slots = np.array([orders.index(order) if order in orders else -1 for order in self.degrees])
        self.limits = np.array([flat_limits(scale, resolution, 2.0**-52) for scale in self.scales])
        self.prepare()

    @abstractmethod
    def prepare(self) -> None: ...

    @abstractmethod
    def fill(self, values: np.ndarray, starts: np.ndarray, bounds: np.ndarray, begin: int, out: np.ndarray) -> None:
        """Write the variances of the segments that `list_segments` found from `begin` on to `out`."""


class _Direct(Plan):
    def prepare(self) -> None:
        self.bases = np.concatenate([orthonormal_basis(scale, self.order) for scale in self.scales.tolist()])

    def fill(self, values: np.ndarray, starts: np.ndarray, bounds: np.ndarray, begin: int, out: np.ndarray) -> None:
        direct_variances(values, starts, bounds, self.bases, self.scales, self.limits, self.slots, self.degrees, out)


class _FromMoments(Plan):
    """Ways that go through sums of powers, and leave smooth segments to the direct one."""

    def prepare(self) -> None:
        self.to_basis = np.array([monomial_coefficients(scale, self.order) for scale in self.scales.tolist()])
        self.trusted = TRUSTED * 2.0 ** max(0, self.order - 2)

    def settle_unsure(self, values: np.ndarray, starts: np.ndarray, bounds: np.ndarray, out: np.ndarray) -> None:
        for k, (first, stop) in enumerate(bounds[:, [0, -1]]):
            unsure = first + np.flatnonzero(np.isnan(out[0, first:stop]))
            if unsure.size:
                padded = np.resize(starts[unsure], -(-unsure.size // WIDTH) * WIDTH)
                settled, span = np.empty((len(out), padded.size)), np.array([[0, padded.size]])
                scale, limits = self.scales[k : k + 1], self.limits[k : k + 1]
                basis = orthonormal_basis(int(scale[0]), self.order)
                direct_variances(values, padded, span, basis, scale, limits, self.slots, self.degrees, settled)
                out[:, unsure] = settled[:, : unsure.size]


class _Sliding(_FromMoments):
    def fill(self, values: np.ndarray, starts: np.ndarray, bounds: np.ndarray, begin: int, out: np.ndarray) -> None:
        unsure = False
        for k, scale in enumerate(self.scales):
            settings = (self.to_basis[k], scale, self.limits[k], self.trusted, self.slots, self.degrees)
            unsure |= sliding_variances(values.reshape(-1), starts, bounds[k, 0], bounds[k, -1], *settings, out)
        if unsure:
            self.settle_unsure(values, starts, bounds, out)


class _Merged(_FromMoments):
    def prepare(self) -> None:
        super().prepare()
        degrees = np.arange(self.order + 3)
        within = np.arange(self.size)[:, None]
        powers = (within - (self.size - 1) / 2) ** degrees
        self.powers, self.power_sums = powers[:, : self.order + 1].copy(), powers.sum(axis=0)
        heads = within - (self.scales[:, None, None] - 1) / 2
        self.end_powers = np.stack([heads, -heads[:, ::-1]], axis=1) ** degrees[: self.order + 1]

    def fill(self, values: np.ndarray, starts: np.ndarray, bounds: np.ndarray, begin: int, out: np.ndarray) -> None:
        # A segment from the far end starts up to one scale after its partner, and so perhaps beyond the tile.
        end = min(values.shape[1], begin + self.tile + 2 * int(self.scales[-1]))
        # One record more than there are blocks: a segment looks at the block after its last, and ignores it.
        shape = (len(values), (end - begin) // self.size + 1, record_size(len(self.degrees)))
        records = scratch.floats("records", math.prod(shape)).reshape(shape)
        describe_blocks(values, begin, self.powers, self.degrees, records)
        blocks = (begin, records, self.power_sums, self.end_powers)
        settings = (self.to_basis, self.scales, self.limits, self.trusted, self.slots, self.degrees)
        if merged_variances(values, starts, bounds, *blocks, *settings, out):
            self.settle_unsure(values, starts, bounds, out)


def _cheapest_block(scale: int) -> tuple[float, int]:
    """Instructions for eight segments, and the best block size: small blocks are many, large ones leave long ends."""
    return min((24.0 * size + 45.0 * scale / size + 150.0, size) for size in _BLOCK_SIZES)


def _way(scale: int, step: int, order: int) -> int:
    """_DIRECT, _SLIDING or a block size, by the instructions that eight segments take."""
    costs = {_DIRECT: 9.0 * scale}
    if order <= _HIGHEST_MERGED_ORDER:
        cost, size = _cheapest_block(scale)
        costs[size] = cost if order > 0 else math.inf  # a block's squares need its first moment
        costs[_SLIDING] = 250.0 * step + 150.0
    return min(costs, key=costs.__getitem__)


@lru_cache(maxsize=16)
def plans_for(
    scales: tuple[int, ...], orders: tuple[int, ...], overlap: Overlap, resolution: float, share: int, shares: int
) -> list[Plan]:
    """The plans for one of `shares` threads, which takes every so-manyth scale."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for number in range(share, len(scales), shares):
        way = _way(scales[number], segment_step(scales[number], overlap), orders[-1])
        # Overlap multiplies the segments, so each scale then goes by itself to bound the memory.
        groups.setdefault((way, _cheapest_block(scales[number])[1], number if overlap else 0), []).append(number)
    kinds: dict[int, type[Plan]] = {_DIRECT: _Direct, _SLIDING: _Sliding}
    return [
        kinds.get(way, _Merged)(numbers, scales, orders, overlap, resolution) for (way, *_), numbers in groups.items()
    ]
