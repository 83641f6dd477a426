"""Steps taken apart into their signs and their magnitudes."""

from fts_engine.kernels.arrays import Array, Arrays, Namespace
from fts_engine.kernels.records import profile, screen


def signs_and_magnitudes(steps: Array, xp: Namespace) -> Arrays:
    """``signal`` and its running sum about its mean, ``integrated``, as (series, part, time). NaN stays NaN."""
    signs = xp.where(xp.isfinite(steps), xp.sign(steps), steps)  # an infinite step must spoil both parts
    signal = xp.stack([signs, xp.abs(steps)], axis=1)
    walks = profile(screen(xp.reshape(signal, (-1, steps.shape[-1])), xp), xp)
    unknown = xp.isnan(signal) | xp.any(xp.isinf(signal), axis=-1, keepdims=True)
    return {"signal": signal, "integrated": xp.where(unknown, xp.nan, xp.reshape(walks, signal.shape))}
