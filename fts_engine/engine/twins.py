"""Which version of a kernel runs: the portable one, or its twin for the library that computes."""

import pkgutil
from collections.abc import Callable
from functools import partial
from typing import Any

from fts_engine.engine.gpu import trial

# The engine that each library's twins make up.
_ENGINES = {"numpy": "fused", "cupy": "cuda"}
# For a portable kernel's name, its twins under `kernels`. They are named and not imported, as Numba is slow to load.
TWINS = {
    "dfa_variances": {"fused": "fused.dfa.twin:dfa_fluctuation", "cuda": "cuda.dfa:dfa_fluctuation"},
    "cross_fluctuation": {"fused": "fused.dfa.cross:cross_fluctuation"},
    "cross_coefficient": {"fused": "fused.dfa.cross:cross_coefficient"},
    "network_coefficients": {"fused": "fused.dfa.residuals:network_coefficients"},
    "mdfa_variances": {"fused": "fused.dfa.residuals:mdfa_fluctuation"},
    "box_variances": {"fused": "fused.measures.box_sums:box_fluctuation"},
    "fa_variances": {"fused": "fused.measures.profile_differences:fa_fluctuation"},
    "haar_variances": {"fused": "fused.measures.profile_differences:haar_fluctuation"},
    "moving_average_variances": {"fused": "fused.measures.moving_average:moving_average_fluctuation"},
    "rescaled_range_variances": {"fused": "fused.measures.rescaled_range:rescaled_range_fluctuation"},
    "surface_variances": {"fused": "fused.measures.surface:surface_fluctuation"},
    "match_spectrum": {"fused": "fused.surrogates:match_spectrum"},
    "numpy_rows": {"fused": "fused.random.pcg:numpy_rows"},
    "philox_rows": {"fused": "fused.random.philox:philox_rows", "cuda": "cuda.philox:philox_rows"},
}


def choose(kernel: Callable[..., Any], library: str, engine: str = "auto") -> tuple[str, Callable[..., Any]]:
    """The engine's name and the function to call. A twin gets the keywords of a kernel that is a `partial`.

    A twin has its kernel's signature. That of a variance kernel takes the moments too: see `block_fluctuation`.
    """
    twins = TWINS.get(getattr(kernel, "func", kernel).__name__, {})
    native = _ENGINES.get(library, "")
    if engine == "fused" and not (native == "fused" and native in twins):
        reason = "runs on NumPy blocks only; pass backend='numpy', or" if twins else "does not exist for this method;"
        raise ValueError(f"engine='fused' {reason} use engine='auto'")
    keywords = getattr(kernel, "keywords", {})
    if engine == "portable" or native not in twins or (native == "cuda" and not trial.applies(keywords)):
        return "portable", kernel
    return native, partial(_call, native, twins[native], **keywords)


def _call(engine: str, name: str, /, *arguments: Any, **keywords: Any) -> Any:
    twin = pkgutil.resolve_name(f"fts_engine.kernels.{name}")
    return (trial.trusted(twin) if engine == "cuda" else twin)(*arguments, **keywords)
