"""Deterministic trends, measured along each series' own length."""

import math
from collections.abc import Mapping, Sequence

from fts_engine.kernels.arrays import Array, Namespace, arange


def add_trends(x: Array, kind: str, settings: Sequence[Mapping[str, float]], xp: Namespace) -> Array:
    """The series plus each setting's trend, shaped (series, setting, time). i runs from 1 to N inside the padding."""
    width = x.shape[-1]
    place = xp.astype(arange(width, x, xp), x.dtype)
    missing = xp.isnan(x)
    first = xp.min(xp.where(missing, float(width), place), axis=-1, keepdims=True)
    last = xp.max(xp.where(missing, -1.0, place), axis=-1, keepdims=True)
    i, length = place - first + 1, last - first + 1
    return xp.stack([x + each["amplitude"] * _trend(kind, each, i, length, xp) for each in settings], axis=1)


def _trend(kind: str, setting: Mapping[str, float], i: Array, length: Array, xp: Namespace) -> Array:
    if kind == "power":
        return (i / length) ** setting["power"]
    if kind == "periodic":
        return xp.sin((2 * math.pi / setting["period"]) * i + setting["phase"])
    return xp.astype(i / length > setting["position"], i.dtype)
