"""The model of a Monte Carlo study, by name or as the user's function, and the grid of its parameters."""

import inspect
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fts_engine.engine.limits import check_combinations
from fts_engine.engine.runners.ensembles import Model, SeededNoise, ensemble
from fts_engine.engine.types import Rng
from fts_engine.generate.registry import MODELS, model_by_name
from fts_engine.kernels.arrays import Array

_SET_BY_THE_STUDY = ("size", "seed", "chunks", "backend", "rng", "to_host")


def name_of(function: Any) -> str:
    return getattr(getattr(function, "func", function), "__name__", type(function).__name__)


def keywords_of(function: Callable[..., Any]) -> tuple[dict[str, inspect.Parameter], bool]:
    """A function's parameters after its first, and whether it takes any other keyword too."""
    try:
        _, *parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}, False
    named = {each.name: each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}
    return named, any(each.kind == each.VAR_KEYWORD for each in parameters)


@dataclass(frozen=True)
class StudyModel:
    function: Callable[..., Any]

    @classmethod
    def of(cls, model: Any) -> "StudyModel":
        function = model if callable(model) else model_by_name(model)
        named, open_ended = keywords_of(function)
        if not (open_ended or "rng" in named or {"size", "seed"} <= set(named)):
            raise ValueError(
                f"model={name_of(function)} must be f(n, rng, ...), which returns one series, "
                "or f(n, size, seed, chunks, ...), which returns a batch as fts.generate.fgn does"
            )
        return cls(function)

    @property
    def is_built_in(self) -> bool:
        return getattr(self.function, "func", self.function) in MODELS.values()

    @property
    def parameters(self) -> list[str]:
        return [name for name in keywords_of(self.function)[0] if name not in _SET_BY_THE_STUDY]

    def grid(self, parameters: Mapping[str, Any]) -> dict[str, list[Any]]:
        """The parameters that are given as lists. One whose default is a tuple, such as weights, is a single value."""
        named, grid = keywords_of(self.function)[0], {}
        for name, value in parameters.items():
            if isinstance(value, np.ndarray | xr.DataArray | pd.Index | pd.Series):
                value = np.asarray(value).tolist()
            if isinstance(value, list | tuple | range) and not (name in named and type(named[name].default) is tuple):
                check_combinations([len(value)])
                if not value or any(a == b for a, b in itertools.combinations(value, 2)):
                    raise ValueError(f"{name}={value!r} must hold at least one value, and none twice")
                grid[name] = list(value)
        return grid

    def make(self, n: int, setting: Mapping[str, Any], rng: Rng, **ensemble_options: Any) -> xr.DataArray:
        """The series for one point of the grid, lazy wherever the function allows."""
        named, open_ended = keywords_of(self.function)
        # In a model of `fts.generate`, or a wrapper of one, `rng` names a stream. Any other gets a generator.
        if "rng" in named and not isinstance(named["rng"].default, str):
            return _one_at_a_time(partial(self.function, **setting), n, rng=rng, **ensemble_options)
        given = {name: value for name, value in ensemble_options.items() if value is not None}
        if rng != "auto":
            if not (open_ended or "rng" in named):
                raise ValueError(f"{name_of(self.function)} draws its own numbers; give it a parameter rng='auto'")
            given["rng"] = rng
        x = self.function(n, **setting, **{name: given[name] for name in given if open_ended or name in named})
        if not isinstance(x, xr.DataArray) and getattr(x, "ndim", None) == 2:
            x = xr.DataArray(x, dims=("series", "time"))
        if not isinstance(x, xr.DataArray) or x.sizes.get("series") != given["size"]:
            raise ValueError(
                f"the model must return {given['size']} series, as an array (series, time); "
                f"{name_of(self.function)} returned {type(x).__name__} of shape {getattr(x, 'shape', None)}"
            )
        return x if x.chunks else x.chunk(series=given["chunks"])


def _one_at_a_time(function: Callable[..., Any], n: int, **ensemble_options: Any) -> xr.DataArray:
    from dask.base import tokenize

    # An ensemble's Dask name comes from its model's name, which must therefore tell functions apart.
    model = Model(f"custom-{tokenize(function)}", partial(_sample, function=function), purpose="custom")
    x = ensemble(model, n, {}, **ensemble_options)
    return x.drop_attrs().assign_attrs(rng=x.attrs["rng"])


def _sample(noise: SeededNoise, n: int, function: Callable[..., Any]) -> Array:
    def one_series(length: int, rng: np.random.Generator) -> np.ndarray:
        values = np.asarray(function(length, rng=rng), dtype=np.float64)
        if values.shape != (length,):
            raise ValueError(f"the model must return one series of {length} values; it returned shape {values.shape}")
        return values

    return noise.sample(one_series, n)
