"""Whether a record may be a correlated Gaussian series seen through a transform, which mimics multifractality."""

import numpy as np

from fts_engine.inference.assumptions.distribution import is_gaussian, normal_scores
from fts_engine.inference.assumptions.low_frequencies import cosines_of, power_law

_CORRELATED, _BY_CHANCE = 0.08, 4.0  # at lag 1; the second over √N
# Cosines up to this share of all, and how far their exponent may lie from 1 beyond chance.
_CASCADE_BANDS = ((1 / 4, 0.02), (1 / 32, 0.05))
_ERRORS = 2.0
_CLIPPED_SHARE = 0.05  # so many values at one end, as of dry days, have no scores that are Gaussian


def is_transformed(values: np.ndarray) -> bool:
    """Not Gaussian until it is given normal scores, correlated, and no cascade.

    A cascade is a transform too, of a Gaussian series with the spectrum 1/f. That spectrum alone has as much variance
    in every octave, which keeps h(q) wide at all scales. Under any other the width fades as the scales grow.
    """
    if is_gaussian(values):
        return False
    scores = normal_scores(values)
    is_clipped = max(np.mean(values == values.min()), np.mean(values == values.max())) > _CLIPPED_SHARE
    if not (is_clipped or is_gaussian(scores)):
        return False
    if not np.corrcoef(scores[1:], scores[:-1])[0, 1] > max(_CORRELATED, _BY_CHANCE / np.sqrt(values.size)):
        return False
    cosines = cosines_of(scores)
    estimates = ((power_law(cosines[: int(share * values.size)], 1), margin) for share, margin in _CASCADE_BANDS)
    return not all(abs(h - 1) < margin + _ERRORS * error for (h, error), margin in estimates)
