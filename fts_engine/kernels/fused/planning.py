"""Chooses for each scale the cheapest way to its DFA variances. Costs are in units of about 0.05 ns."""

import math
from functools import lru_cache
from itertools import groupby

from fts_engine.kernels.fused.plans import Direct, Job, Merged, Plan, Windowed
from fts_engine.kernels.segments import segment_step

# Going from powers of u to orthonormal polynomials costs digits, more with each degree.
_HIGHEST_ORDER_BY_MOMENTS = 7
_BLOCK_SIZES = (32, 256, 2048)
_NO_BLOCKS = 0
_MOST_SEGMENTS = 4.0  # of one plan, for each sample: overlap multiplies them, and with them the memory


@lru_cache(maxsize=16)
def plans_for(job: Job) -> list[Plan]:
    plans: list[Plan] = []
    others, first = [], 0
    while first < len(job.scales):
        numbers, spacing = _window_from(job, first)
        if _cost_of_window(job, numbers, spacing) < sum(_cost_alone(job, number)[0] for number in numbers):
            plans.append(Windowed(job, numbers, spacing))
            first += len(numbers)
        else:
            others.append(first)
            first += 1
    for size, group in groupby(others, key=lambda number: _cost_alone(job, number)[1]):
        rest = list(group)
        while rest:
            numbers = _as_many_as_fit(job, rest)
            plans.append(Direct(job, numbers) if size == _NO_BLOCKS else Merged(job, numbers, size))
            rest = rest[len(numbers) :]
    return plans


def _window_from(job: Job, first: int) -> tuple[list[int], int]:
    """The scales that could share windows with this one, and the spacing of their pivots."""
    scale, order = job.scales[first], max(job.orders[-1], 1)
    # Fitted so that few segments are left UNSURE, even in strongly persistent data.
    widest = scale * max(0.25, (4e4 / math.sqrt(scale)) ** (1 / (order + 1.5)) / 1.4 - 1)
    near = [number for number in range(first, len(job.scales)) if job.scales[number] <= max(1.5 * widest, 2 * scale)]
    numbers = _as_many_as_fit(job, near)
    largest = job.scales[numbers[-1]]
    useful = max(largest, min(3 * largest, 2048), 128)  # wider ones save little work, and leave the cache
    return numbers, 2 * math.ceil(min(widest, useful) / 2)


def _as_many_as_fit(job: Job, numbers: list[int]) -> list[int]:
    segments = 0.0
    for count, number in enumerate(numbers):
        segments += _density(job, number)
        if count and segments > _MOST_SEGMENTS:
            return numbers[:count]
    return numbers


def _cost_of_window(job: Job, numbers: list[int], spacing: int) -> float:
    """For each sample."""
    if job.orders[-1] > _HIGHEST_ORDER_BY_MOMENTS:
        return math.inf
    visits, parts = 1 + job.scales[numbers[-1]] / spacing, (job.orders[-1] + 5) // 4
    cost = parts * (28 * visits + 30 * sum(_density(job, number) for number in numbers))
    return cost / 3 if job.abreast and job.scales[numbers[-1]] <= 2048 else cost


def _cost_alone(job: Job, number: int) -> tuple[float, int]:
    """For each sample, and the best block size: small blocks are many, and large ones leave long ends."""
    scale, order = job.scales[number], job.orders[-1]
    costs = [(8.0 * scale, _NO_BLOCKS)]
    if 0 < order <= _HIGHEST_ORDER_BY_MOMENTS:  # a block's squares need its first moment
        costs += [(24 * size + 45 * scale / size + 150, size) for size in _BLOCK_SIZES]
    cost, size = min(costs)
    return cost * _density(job, number) * (order + 4) / 6, size


def _density(job: Job, number: int) -> float:
    """Segments for each sample."""
    step = segment_step(job.scales[number], job.overlap)
    return (2 if job.both_ends and step > 1 else 1) / step
