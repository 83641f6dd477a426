"""Which other explanations a record's memory cannot be told from."""

import numpy as np

from fts_engine.inference.assumptions import low_frequencies as low
from fts_engine.inference.assumptions.distribution import is_gaussian, normal_scores
from fts_engine.inference.assumptions.spectral_models import FGN_HIGH, FGN_LOW, Spectrum
from fts_engine.inference.diagnosis.checks import TREND_DEGREE, best_step
from fts_engine.inference.diagnosis.verdicts import MARKED_D

_ONE_SIDED_Z = 2.326  # at 1%
_BENT_Z = 3.3  # at 0.1%, since several bands are tried
_PER_ROOT = 3.0  # what a short-memory model pays in deviance: a little over Akaike's price
_DECISIVE = 4.0  # a model is this much worse than a wrong one in at most 2.3% of its own series
_TWO_BY_CHANCE = 7.4  # what two more parameters gain on 2.5% of series
_LONG, _MARKED = (0.0, 1.5), (MARKED_D, 0.5)
# The likelihood has several maxima. Roots are given as in `Spectrum.fit_arfima`: a pole, a zero, a pole.
_SHORT_STARTS = [(0.6,), (0.5, 0.1), (0.95, 0.8), (0.995, 0.95), (0.97, 0.9, 0.3), (0.99, 0.95, 0.7), (0.8, 0.0, 0.3)]
_LONG_STARTS = [(), (0.0,), (0.5, 0.4), (0.97, 0.96, 0.1)]


def rival_evidence(given: np.ndarray, values: np.ndarray, period: float, *, detrended: bool) -> dict[str, bool]:
    """`values` is the record as `given`, or less its trend if `detrended`; both without gaps."""
    first, straighten = 1 + TREND_DEGREE * detrended, np.asarray if is_gaussian(values) else normal_scores
    cosines, stop = low.cosines_of(straighten(values)), int(2 * values.size / period) + 1
    scores = straighten(given)
    unshifted = low.exponent(low.cosines_of(scores - best_step(scores))[:stop], 1)
    widest = low.widest_band(values.size)
    straight = low.straight_band(cosines, first, widest, _BENT_Z)
    unevenness = low.unevenness(cosines[:widest], first, low.power_law(cosines[:widest], first).h)
    return {
        "like_shift": not _above_half(unshifted),
        "levels_off": straight < widest and not _above_half(low.exponent(cosines[:straight], first)),
        **_against_arma(Spectrum.of(cosines, first), unevenness),
    }


def _above_half(estimate: low.Estimate) -> bool:
    return estimate.h - 0.5 > _ONE_SIDED_Z * estimate.error


def _against_arma(spectrum: Spectrum, unevenness: float) -> dict[str, bool]:
    short, long, marked = np.array(_deviances(spectrum)) / unevenness
    fgn = spectrum.fit_fgn(np.full(3, 0.7), FGN_LOW[:1], FGN_HIGH[:1]).deviance[0] / unevenness
    roots = np.arange(short.size)
    rejected = short - long > _ONE_SIDED_Z**2
    best = 1 + np.argmin((short + _PER_ROOT * roots)[1:])
    plainest = min(fgn, *(long + np.log(spectrum.freedom.sum()) * roots))  # by Schwarz's criterion
    return {
        "like_arma": not rejected[2],
        # Two decay times mimic a power law too closely to be rejected, so they must fit better than it does.
        "like_two_ar": not rejected[3] and short[3] < plainest - _TWO_BY_CHANCE,
        "like_arfima": bool(rejected[best] or marked[best] - short[best] < _DECISIVE),
    }


def _deviances(spectrum: Spectrum) -> list[np.ndarray]:
    """For none to three roots: the least deviance without long memory, with any, and with marked long memory."""

    def best_of(starts: list[np.ndarray], d_range: tuple[float, float]) -> tuple[list[np.ndarray], np.ndarray]:
        found, sizes = spectrum.fit_arfima(starts, d_range), np.array([start.size for start in starts])
        rows = [np.argmin(np.where(sizes <= size, found.deviance, np.inf)) for size in range(1, 5)]
        return [found.parameters[row, : sizes[row]] for row in rows], found.deviance[rows]

    def starts_of(roots: list[tuple[float, ...]]) -> list[np.ndarray]:
        return [np.array([0.2, *np.arctanh(own)]) for own in roots]

    optima, short = best_of(starts_of([(), *_SHORT_STARTS]), (0.0, 0.0))
    return [short, *(best_of(optima[1:] + starts_of(_LONG_STARTS), d_range)[1] for d_range in (_LONG, _MARKED))]
