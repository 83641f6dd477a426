"""How ln F scatters about its expected curve, from simulations that are made once and shared."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import xarray as xr

from fts_engine.engine.seeds import draw
from fts_engine.exponents.design import Design
from fts_engine.exponents.dfa_theory import exponent_range, model_exponent
from fts_engine.exponents.power_law import HIGHEST, LOWEST, Synthesis
from fts_engine.kernels.segments import segment_step
from fts_engine.methods.dfa import dfa

# The exponents that are simulated. They share their random numbers, so those between can be interpolated.
_NODES = np.array([LOWEST, 0.1, 0.35, 0.65, 0.95, 1.3, 1.65, 1.85, HIGHEST])
_OWN_LENGTH = 2**14
_RESOLVED = 256  # the least that a record's largest scale is shrunk to
_ENOUGH_SEGMENTS = 16  # with more, the scatter just falls as their root
_SLAB_VALUES = 2**20
_one_at_a_time = threading.Lock()  # or each of Dask's threads would run the same simulation


@dataclass(frozen=True)
class Scatter:
    """The scatter of one record's ln F at one order, under the power-law model."""

    design: Design
    order: int
    length: int  # the record's, or one that it shares with its like
    segments: tuple[int, ...]  # the record's own, at each scale; 0 leaves the scale out
    count: int
    seed: int

    @property
    def used(self) -> np.ndarray:
        return np.array(self.segments) > 0

    @property
    def nodes(self) -> np.ndarray:
        low, high = exponent_range(self.order, self.design.integrate)
        nodes = _NODES - min(self.design.integrate, 0)
        return np.unique(np.clip(nodes, low, high).round(9))

    def at_node(self, node: float) -> np.ndarray:
        """ln F less the expected curve, as (simulation, used scale), rescaled to the record's number of segments."""
        scales, segments = np.array(self.design.scales)[self.used], np.array(self.segments)[self.used]
        model, length, places = self._stand_in()
        with _one_at_a_time:
            log_f, simulated_segments = _simulate(model, length, float(node), self.count, self.seed)
        deviations = (log_f[:, :, model.orders.index(self.order)] - model.curves(self.order).exact(node))[:, places]
        ratio = self._disjoint(simulated_segments, model.scales)[places] / self._disjoint(segments, scales)
        mean = deviations.mean(axis=0)
        return mean * ratio + (deviations - mean) * np.sqrt(ratio)

    def at(self, h: float) -> np.ndarray:
        """The same at any exponent. The nearest in the model's range stands in beyond it."""
        nodes = self.nodes
        place = float(np.interp(h, nodes, np.arange(nodes.size)))
        below, share = int(place), place % 1
        if share == 0:
            return self.at_node(nodes[below])
        ends, shares = np.stack([self.at_node(node) for node in nodes[below : below + 2]]), np.array([1 - share, share])
        mixed = np.tensordot(shares, ends, 1)
        mean = mixed.mean(axis=0)
        # A mixture scatters less than its parts, unless they are perfectly correlated.
        return mean + (mixed - mean) * (shares @ ends.std(axis=1) / mixed.std(axis=0))

    def _stand_in(self) -> tuple[Design, int, np.ndarray]:
        """What is simulated, its length, and the place in it of each used scale.

        A power law scatters alike at equal N/s, so a long record is simulated in miniature, at no more cost than a
        short one. The few scales that would become too small, where it hardly scatters, all take the smallest.
        """
        scales = np.array(self.design.scales)
        if self.length <= _OWN_LENGTH:
            return self.design, self.length, np.flatnonzero(self.used)
        largest = _next_power_of_two(scales[self.used][-1])
        shrink = max(1, min(4 * _next_power_of_two(scales[-1]) // _OWN_LENGTH, largest // _RESOLVED))
        smallest = np.minimum(scales, 2 * (self.design.orders[-1] + 2))
        shrunk, places = np.unique(np.maximum(scales // shrink, smallest), return_inverse=True)
        length = min(self.length // shrink, max(_OWN_LENGTH, _ENOUGH_SEGMENTS * largest // shrink))
        return replace(self.design, scales=tuple(shrunk.tolist())), length, places[self.used]

    def _disjoint(self, segments: np.ndarray, scales: Sequence[int]) -> np.ndarray:
        """What overlapping segments are worth in ones that do not overlap."""
        return segments * np.array([segment_step(scale, self.design.overlap) / scale for scale in scales])


def _next_power_of_two(value: int) -> int:
    return 1 << (int(value) - 1).bit_length()


def simulated_length(n_values: int) -> int:
    """A record's own length, unless it is long and irregular: then one that its like can share.

    Round lengths are kept because scales that divide them cut the same segments from both ends, which adds scatter.
    """
    if n_values <= _OWN_LENGTH or n_values % 500 == 0:
        return n_values
    return shared_length(n_values)


def shared_length(n_values: int) -> int:
    """The next power of √2."""
    return round(2 ** (math.ceil(2 * math.log2(n_values) - 1e-4) / 2))


def scatter_of(design: Design, order: int, n_values: int, segments: np.ndarray, count: int, seed: int) -> Scatter:
    """The scatter of a record with these numbers of `segments`."""
    largest = max(np.array(design.scales)[segments > 0], default=0)
    length = max(simulated_length(n_values), int(largest) - min(design.integrate, 0))
    return Scatter(design, order, length, tuple(segments.tolist()), count, seed)


def length_from_segments(design: Design, segments: xr.DataArray) -> xr.DataArray:
    """About the length of an unbroken record with this many segments at the smallest scale."""
    scale = design.scales[0]
    return (segments / (1 + design.both_ends) - 1) * segment_step(scale, design.overlap) + scale


@lru_cache(maxsize=128)
def _simulate(design: Design, length: int, h: float, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """ln F as (simulation, s, order), and the number of segments at each scale."""
    synthesis = Synthesis(model_exponent(h, design.integrate), length + min(design.integrate, 0))
    step = max(1, _SLAB_VALUES // length)
    cubes = [
        dfa(
            synthesis(draw("standard_normal", synthesis.noise_count, seed, "scatter", rows, np.empty(0), np)),
            design.scales,
            order=design.orders,
            both_ends=design.both_ends,
            overlap=design.overlap,
            integrate=max(design.integrate, 0),
        )
        for rows in (range(first, min(first + step, count)) for first in range(0, count, step))
    ]
    return np.log(np.concatenate([cube["F"].values[:, 0] for cube in cubes])), cubes[0]["n_segments"].values[0, :, 0]
