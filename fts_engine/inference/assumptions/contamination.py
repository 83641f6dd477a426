"""Where white noise or short memory beside a power law would put its exponent."""

import numpy as np

from fts_engine.inference.assumptions.spectral_models import FGN_HIGH, FGN_LOW, Spectrum

_PLAUSIBLE = 2.7  # above a rival's least deviance: its own 90% interval
_OFFSETS = np.append(0, np.geomspace(0.01, 0.4, 7)) * np.array([[-1], [1]])


def rival_range(spectrum: Spectrum, h: float, needed: tuple[float, float]) -> tuple[float, float]:
    """The exponents that are plausible under the rivals that fit better than fGn, or NaN.

    `needed` is the fall in deviance that white noise must give, and that which AR(1) must. The search starts at `h`.
    """
    free = spectrum.fit_fgn(np.array([h, 0.3, 0.0]), FGN_LOW, FGN_HIGH)
    ends = []
    for rival in 1 + np.flatnonzero(free.deviance[0] - free.deviance[1:] > needed):
        least, most = np.tile(FGN_LOW[rival], (_OFFSETS.size, 1)), np.tile(FGN_HIGH[rival], (_OFFSETS.size, 1))
        held = np.clip(free.parameters[rival, 0] + _OFFSETS, least[0, 0], most[0, 0])
        least[:, 0] = most[:, 0] = held.ravel()
        rise = spectrum.fit_fgn(free.parameters[rival], least, most).deviance - free.deviance[rival]
        roots = np.maximum.accumulate(np.sqrt(rise.clip(0)).reshape(held.shape), axis=-1)
        ends += [float(np.interp(_PLAUSIBLE**0.5, *side)) for side in zip(roots, held, strict=True)]
    return min(ends, default=np.nan), max(ends, default=np.nan)
