"""What a record's spectrum adds to `confidence`: checks of the plain interval's model, and the robust interval."""

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from fts_engine.inference.assumptions import low_frequencies as low
from fts_engine.inference.assumptions.contamination import rival_range
from fts_engine.inference.assumptions.distribution import is_gaussian, normal_scores
from fts_engine.inference.assumptions.spectral_models import Spectrum
from fts_engine.kernels.spectral.whittle import fgn_spectrum_shape

Periods = tuple[float | None, float | None]  # the shortest and the longest; None leaves that end to the data
_REACH = 5  # DFA feels periods this far outside its scales
_FEWEST_COSINES = 16
# What changing volatility may add to the variance of h, and what chance adds, over the root of the cosines' number.
_UNEVEN, _UNEVEN_BY_CHANCE = 0.2, 10.0
# The fall in deviance that white noise and AR(1) need. Noise hardly bends a spectrum, so it gets nearly all the false
# cautions: 7% of fGn against 0.3%. It widens 2.5% of the robust intervals, whose band avoids AR(1) anyway.
_FOR_A_CAUTION, _FOR_WIDENING = (2.2, 9.0), (3.84, np.inf)
_BENT_Z = 2.6
_MOST_WIDENING = 4


def model_checks(values: np.ndarray, *, orders: tuple[int, ...], scales: tuple[int, int]) -> dict[str, np.ndarray]:
    """For each order: whether the record is ``gaussian``, and `rival_range` over the frequencies of these scales."""
    found = np.empty((3, len(orders)))
    for place, order in enumerate(orders):
        level = _less_polynomial(values, order)
        cosines = low.cosines_of(level)
        seen = cosines[: _band(values.size, order, (scales[0], None))[1]]
        h = low.power_law(seen, order).h
        even = low.unevenness(seen, order, h) - 1 < max(_UNEVEN, _UNEVEN_BY_CHANCE / np.sqrt(seen.size))
        rivals = _rivals(cosines, order, (scales[0] / _REACH, scales[1] * _REACH), h, _FOR_A_CAUTION)
        found[:, place] = even and is_gaussian(level), *rivals
    return dict(zip(("gaussian", "rival_low", "rival_high"), found, strict=True))


def robust_intervals(
    values: np.ndarray, *, orders: tuple[int, ...], periods: Periods, level: float
) -> dict[str, np.ndarray]:
    """For each order: ``h``, ``low``, ``high``, and the periods ``s_min`` and ``s_max`` that they come from."""
    found = np.empty((5, len(orders)))
    for place, order in enumerate(orders):
        own = _less_polynomial(values, order)
        found[:, place] = plain = _interval(own, order, periods, level)
        if not is_gaussian(own):
            # Normal scores undo a transform, but distort a sum of heavy-tailed shocks. Either may be the case.
            scores = normal_scores(own if order > 1 else values)
            h, least, most, *band = _interval(scores, order, periods, level, lost=1 - scores.var())
            found[:, place] = h, np.fmin(least, plain[1]), np.fmax(most, plain[2]), *band
    return dict(zip(("h", "low", "high", "s_min", "s_max"), found, strict=True))


def _interval(values: np.ndarray, order: int, periods: Periods, level: float, lost: float = 0.0) -> tuple[float, ...]:
    """`lost` is the share of the variance that ties have taken from normal scores, which acts as noise does."""
    cosines, (first, stop) = low.cosines_of(values), _band(values.size, order, periods)
    if periods[0] is None:
        stop = min(values.size, first - order + low.widest_band(values.size))
    if np.isnan(pilot := low.power_law(cosines[:stop], first).h):
        return (np.nan,) * 5
    straightened = cosines / _aliasing(values.size, pilot)
    if periods[0] is None:
        # The lowest frequencies of an anti-correlated series are its weakest, and DFA scatters less on it.
        stop = min(values.size, int(stop * np.clip((0.5 / max(pilot, 0.1)) ** 1.5, 1, _MOST_WIDENING)))
        stop = low.straight_band(straightened, first, stop, _BENT_Z)
    h, error = low.exponent(straightened[:stop], first)
    # White noise pulls h towards 1/2 by its share of the band, and can be no stronger than the highest frequencies.
    logs = np.log(np.arange(first, stop))
    height = np.mean(cosines[first:stop] ** 2 * np.exp((2 * h - 1) * (logs - logs.mean())))
    noise = min(1.0, np.mean(cosines[values.size // 2 :] ** 2) / height + lost)
    margin = special.ndtri((1 + level) / 2) * error
    least, most = h - margin, h + margin + noise * max(h - 0.5, 0)
    under_noise = _rivals(cosines, order, periods, h, _FOR_WIDENING)
    if under_noise[0] <= most and least <= under_noise[1]:  # else that model misses the lowest frequencies
        least, most = min(least, under_noise[0]), max(most, under_noise[1])
    return h, least, most, 2 * values.size / (stop - 1), 2 * values.size / first


def _rivals(
    cosines: np.ndarray, order: int, periods: Periods, h: float, needed: tuple[float, float]
) -> tuple[float, float]:
    first, stop = _band(cosines.size, order, periods)
    # Under anti-correlation the record's ends leak into the lowest cosines, as noise would.
    first = max(first, int(0.5 / max(h, 0.1) ** 2) if h < 0.5 else 0)
    if np.isnan(h) or stop - first < _FEWEST_COSINES:
        return np.nan, np.nan
    return rival_range(Spectrum.of(cosines, first, stop), h, needed)


def _aliasing(length: int, h: float) -> np.ndarray:
    """The factor by which the cosines of fGn depart from a power law as the frequency rises."""
    h, omega = float(np.clip(h, 0.1, 1.5)), np.geomspace(1e-4, np.pi, 64)
    factor = np.sqrt(fgn_spectrum_shape(omega, np.array([h]))[:, 0] * omega ** (2 * h - 1))
    return np.interp(np.pi * np.arange(length) / length, omega, factor / factor[0])


def _band(length: int, order: int, periods: Periods) -> tuple[int, int]:
    """The first cosine with such a period and the end of the last. A polynomial has taken those below `order`."""
    shortest, longest = periods[0] or 2, periods[1] or np.inf
    return max(order, int(np.ceil(2 * length / longest))), min(length, int(2 * length / shortest) + 1)


def _less_polynomial(values: np.ndarray, order: int) -> np.ndarray:
    """Less the trend that DFA of this order does not see."""
    if order == 1:
        return values
    time = np.linspace(-1, 1, values.size)
    return values - legendre.legval(time, legendre.legfit(time, values, order - 1))
