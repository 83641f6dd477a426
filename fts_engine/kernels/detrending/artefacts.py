"""Values that lie far from their neighbours, as ectopic, missed and extra beats do."""

from fts_engine.kernels.arrays import Array, Namespace, count_true, full

_FEWEST_VALUES = 3  # of two, neither can be called the odd one
_STRIPE_VALUES = 2**20


def without_artefacts(values: Array, xp: Namespace, *, tolerance: float, window: int) -> tuple[Array, Array, Array]:
    """The values with NaN for the artefacts, and each series' count and share of those."""
    rejected = _artefacts(values, xp, tolerance, window)
    count, present = count_true(rejected, xp), count_true(~xp.isnan(values), xp)
    share = xp.astype(count, values.dtype) / xp.astype(xp.where(present > 0, present, 1), values.dtype)
    return xp.where(rejected, xp.nan, values), count, share


def _artefacts(values: Array, xp: Namespace, tolerance: float, window: int) -> Array:
    """Where a value strays from the median of the window around it by more than `tolerance` times that median.

    A misplaced beat spoils two intervals, of which one may stay within the tolerance. So the neighbour of a far value
    goes too, if the two together come nearer to one or two usual intervals than it does by itself to one.
    """
    usual = _running_median(values, window, xp)
    error = xp.abs(values - usual)
    is_far = (error > tolerance * xp.abs(usual)) & xp.isfinite(values)
    far = _padded(xp.where(is_far, values, xp.nan), 1, xp)
    for neighbour in (far[:, :-2], far[:, 2:]):
        both = values + neighbour
        is_far = is_far | (xp.minimum(xp.abs(both - usual), xp.abs(both - 2 * usual)) < error)
    return is_far


def _running_median(values: Array, window: int, xp: Namespace) -> Array:
    """Of the finite values in a centred window of odd length; NaN where they are too few."""
    rows, width = values.shape
    padded = _padded(values, window // 2, xp)
    padded = xp.where(xp.isfinite(padded), padded, xp.inf)  # sorts last in every library
    stripe, medians = max(1, _STRIPE_VALUES // (rows * window)), []
    for first in range(0, width, stripe):
        last = min(first + stripe, width)
        near = xp.stack([padded[:, first + shift : last + shift] for shift in range(window)], axis=-1)
        near = xp.sort(near, axis=-1, stable=False)
        count = count_true(near < xp.inf, xp)[..., None]
        low, high = (xp.take_along_axis(near, place, axis=-1) for place in (xp.abs(count - 1) // 2, count // 2))
        medians.append(xp.where(count >= _FEWEST_VALUES, low / 2 + high / 2, xp.nan)[..., 0])
    return xp.concat(medians, axis=-1)


def _padded(values: Array, count: int, xp: Namespace) -> Array:
    edge = full((values.shape[0], count), xp.nan, values, xp)
    return xp.concat([edge, values, edge], axis=-1)
