"""Model series with known exponents. Every model takes `size`, `seed`, `chunks` and `backend` as `fgn` does."""

from fts_engine.generate.multifractals import binomial, mrw
from fts_engine.generate.noises import ar1, fbm, fgn, fgn_pair, white
from fts_engine.generate.registry import MODELS, model_by_name
from fts_engine.generate.synthesis import fourier_filter
from fts_engine.generate.trends import add_trend

__all__ = [
    "MODELS",
    "add_trend",
    "ar1",
    "binomial",
    "fbm",
    "fgn",
    "fgn_pair",
    "fourier_filter",
    "model_by_name",
    "mrw",
    "white",
]
