"""The three ways to DFA variances, each with the constants that it needs for some scales."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fts_engine.kernels.fluctuation.function import flat_limits
from fts_engine.kernels.fused.abreast import tally_abreast
from fts_engine.kernels.fused.direct import TRUSTED, direct_variances, unsure_scales
from fts_engine.kernels.fused.lanes import WIDTH
from fts_engine.kernels.fused.merged import describe_blocks, merged_variances, record_size
from fts_engine.kernels.fused.moments import Tallies
from fts_engine.kernels.fused.windowed import TOLERANCE, windowed_variances
from fts_engine.kernels.fused.workspace import scratch
from fts_engine.kernels.polynomials import monomial_coefficients, orthonormal_basis
from fts_engine.kernels.segments import Overlap, segment_step

_RECORD_BYTES = 2**18  # of the windows that are held at once
_ROUNDING = 6e-17  # the standard deviation of one addition's relative error, at most


class Tile(NamedTuple):
    """Some series, their largest magnitudes, and the segments that `list_segments` found from `begin` on."""

    values: np.ndarray
    peaks: np.ndarray
    begin: int
    starts: np.ndarray
    bounds: np.ndarray


class Job(NamedTuple):
    """What all the plans of one call share."""

    scales: tuple[int, ...]
    orders: tuple[int, ...]
    overlap: Overlap
    both_ends: bool
    resolution: float
    abreast: bool  # whether complete series may be taken eight at a time


class Plan(ABC):
    """Some of a job's scales that are computed the same way."""

    def __init__(self, job: Job, numbers: Sequence[int]) -> None:
        self.numbers = np.array(numbers)  # places among all the scales
        self.scales = np.array(job.scales)[self.numbers]
        self.steps = np.array([segment_step(scale, job.overlap) for scale in self.scales])
        self.density = float((1 / self.steps).sum())  # segments from one end, for each sample
        self.length = max(2**16, 64 * int(self.steps[-1]))  # samples taken at a time: enough to fill the lanes
        self.order = job.orders[-1]
        self.degrees = tuple(range(self.order + 1))
        self.slots = np.array([job.orders.index(order) if order in job.orders else -1 for order in self.degrees])
        self.limits = np.array([flat_limits(scale, job.resolution, 2.0**-52) for scale in self.scales])

    @abstractmethod
    def fill(self, tile: Tile, out: np.ndarray) -> None:
        """Write the variances of the tile's segments to `out` (order, segment)."""

    def _directly(self, tile: Tile, k: int, only_unsure: bool, out: np.ndarray) -> None:
        segments = (tile.starts, tile.bounds[k, 0], tile.bounds[k, -1], only_unsure)
        basis = orthonormal_basis(int(self.scales[k]), self.order)
        direct_variances(tile.values, *segments, basis, self.limits[k], self.slots, self.degrees, out)


class Direct(Plan):
    def fill(self, tile: Tile, out: np.ndarray) -> None:
        for k in range(len(self.scales)):
            self._directly(tile, k, False, out)


class _Shortcut(Plan):
    """Ways that go through sums of powers, and leave the segments that lose too many digits to the direct one."""

    def __init__(self, job: Job, numbers: Sequence[int]) -> None:
        super().__init__(job, numbers)
        self.to_basis = np.array([monomial_coefficients(scale, self.order) for scale in self.scales.tolist()])

    def _settle(self, tile: Tile, out: np.ndarray) -> None:
        unsure = np.empty(len(self.scales), bool)
        unsure_scales(out, tile.bounds, unsure)
        for k in unsure.nonzero()[0].tolist():
            self._directly(tile, k, True, out)


class Windowed(_Shortcut):
    def __init__(self, job: Job, numbers: Sequence[int], spacing: int) -> None:
        super().__init__(job, numbers)
        self.spacing = spacing
        self.length = max(self.length, 8 * spacing)
        reach = WIDTH * math.ceil((spacing + self.scales[-1] + 2) / (2 * WIDTH))
        outwards, parts = np.arange(reach, dtype=np.float64), (self.order + 5) // 4
        powers = np.zeros((reach, 2, 4 * parts))
        powers[..., 1 : self.order + 2] = np.stack([outwards, -1 - outwards], axis=1)[..., None] ** self.degrees
        self.powers = np.moveaxis(powers.reshape(reach, 2, parts, 4), 2, 0).copy()
        pairs = _RECORD_BYTES // (2 * powers.nbytes) | 1  # an even stride would crowd a few sets of the cache
        self.shape = (parts, 2 * reach + 1, 2 * pairs, 4)
        flat = 64 * self.scales * self.limits[:, 0]  # 64 times the level's share of the limit covers the profile's too
        weights = (_ROUNDING / TOLERANCE) ** 2 * np.array([self._error_weights(k) for k in range(len(self.scales))])
        self.doubts = np.column_stack([flat, weights])

    def _error_weights(self, k: int) -> list[float]:
        """The weights of Q² and of each Q·c² in the squared rounding error of Σy² − Σc², for Q = Σy² from the pivot.

        A record's moment of degree j is at most √(Q·Σu^2j), and is rounded once for each sample of the segment. The
        worst segment lies half a spacing from its pivot.
        """
        scale, degrees = self.scales[k], np.array(self.degrees)
        distance, reach = self.spacing / 2, (self.spacing + scale) / 2
        binomials = np.array([[math.comb(n, j) for j in self.degrees] for n in self.degrees])
        shift = binomials * distance ** np.abs(degrees[:, None] - degrees)
        squared_bounds = reach ** (2 * degrees + 1) / (2 * degrees + 1)
        return [scale, *4 * scale * (np.abs(self.to_basis[k]) @ shift) ** 2 @ squared_bounds]

    def fill(self, tile: Tile, out: np.ndarray) -> None:
        windows = (self.spacing, self.powers, scratch.floats("records", math.prod(self.shape)).reshape(self.shape))
        settings = (self.to_basis, self.scales, self.doubts, self.slots, self.degrees)
        windowed_variances(tile.values, tile.peaks, tile.starts, tile.bounds, *windows, *settings, out)
        self._settle(tile, out)

    def tally_abreast(
        self, values: np.ndarray, peaks: np.ndarray, complete: np.ndarray, ends: int, tallies: Tallies, rows: slice
    ) -> np.ndarray:
        """Tally the complete series among `values`, which are these `rows`. Returns which are still to do."""
        wanted = np.ones(len(values), bool)
        shape = (self.shape[1], self.order + 2, WIDTH)
        windows = (self.spacing, scratch.floats("records", math.prod(shape)).reshape(shape))
        settings = (self.to_basis, self.scales, self.doubts, self.degrees, ends, tallies.rooted, self.numbers)
        tally_abreast(values, peaks, np.flatnonzero(complete), *windows, *settings, tallies.state[rows], wanted)
        return wanted


class Merged(_Shortcut):
    def __init__(self, job: Job, numbers: Sequence[int], size: int) -> None:
        super().__init__(job, numbers)
        self.size = size
        self.length = size * math.ceil(self.length / size)
        self.trusted = TRUSTED * 2.0 ** max(0, self.order - 2)
        degrees = np.arange(self.order + 3)
        within = np.arange(self.size)[:, None]
        powers = (within - (self.size - 1) / 2) ** degrees
        self.powers, self.power_sums = powers[:, : self.order + 1].copy(), powers.sum(axis=0)
        heads = within - (self.scales[:, None, None] - 1) / 2
        self.end_powers = np.stack([heads, -heads[:, ::-1]], axis=1) ** degrees[: self.order + 1]

    def fill(self, tile: Tile, out: np.ndarray) -> None:
        # A segment from the far end starts up to one scale after its partner, and so perhaps beyond the tile.
        length = min(tile.values.shape[1] - tile.begin, self.length + 2 * int(self.scales[-1]))
        # One record more than there are blocks: a segment looks at the block after its last, and ignores it.
        shape = (len(tile.values), length // self.size + 1, record_size(len(self.degrees)))
        records = scratch.floats("records", math.prod(shape)).reshape(shape)
        describe_blocks(tile.values, tile.begin, self.powers, self.degrees, records)
        blocks = (tile.begin, records, self.power_sums, self.end_powers)
        settings = (self.to_basis, self.scales, self.limits, self.trusted, self.slots, self.degrees)
        merged_variances(tile.values, tile.starts, tile.bounds, *blocks, *settings, out)
        self._settle(tile, out)
