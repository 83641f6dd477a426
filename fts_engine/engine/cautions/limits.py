"""What each method can show. The limits lie just outside its scatter on 1,000 values of fGn with H from 0.3 to 0.85."""

from typing import NamedTuple

from fts_engine.engine.cautions.codes import FEWEST_SCALES, NEAR_ZERO

INFINITY = float("inf")


class Limits(NamedTuple):
    floor: float = NEAR_ZERO
    ceiling: float = 0.9  # at order 0; from order 1 on it is order + NEAR_CEILING
    detrends: bool = True  # whether a higher order raises the ceiling
    scatter: float = 0.0  # over √N, it raises the limit of a walk, and 0.6 of it lowers the floor
    fewest_scales: int = FEWEST_SCALES
    reach: float = 1 / 4  # a record without gaps has segments up to this share of its length, at any usual order
    # How far, as an RMS, ln F at negative q may stray from a line at order 1. None where flat segments do no harm.
    bend: float | None = 0.22


_OF_METHOD = {
    "fa": Limits(floor=0.07, detrends=False),
    "bma": Limits(ceiling=0.93, detrends=False),
    "cma": Limits(bend=0.26),
    "mdfa": Limits(bend=0.3),
    "haar": Limits(floor=-0.3, reach=1 / 10),
    "rescaled_range": Limits(floor=0.27, ceiling=0.92, detrends=False, bend=None),
    "structure_function": Limits(floor=0.07, ceiling=0.985, detrends=False, bend=None),
    "wtmm": Limits(floor=0.12, reach=0.0),
    "wavelet_leaders": Limits(floor=0.22, scatter=5.2, fewest_scales=3, reach=1 / 32),
    "mfdfa2d": Limits(floor=-INFINITY, ceiling=INFINITY, detrends=False, scatter=INFINITY, bend=0.3),
    "power_spectrum": Limits(floor=0.0, ceiling=1.4),
    "tapered_spectrum": Limits(floor=-INFINITY, ceiling=3.0),
    "whittle": Limits(floor=0.05, ceiling=0.99),
    "local_whittle": Limits(floor=-0.1, ceiling=1.25),
    "arfima": Limits(floor=0.02, ceiling=1.25),
    "autocorrelation": Limits(floor=-INFINITY, ceiling=INFINITY),
}


def limits_of(method: object) -> Limits:
    """Those of DFA for a method that is not listed."""
    return _OF_METHOD.get(str(method), Limits())
