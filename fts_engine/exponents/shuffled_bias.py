"""A method's departure from the square-root law, measured on shuffled copies of the data."""

import inspect

import numpy as np
import xarray as xr

from fts_engine.engine.inputs.batch import Batch
from fts_engine.engine.registry import method_by_name
from fts_engine.exponents.cubes import batch_dims, one_integration
from fts_engine.exponents.fit import exponent_offset
from fts_engine.exponents.pool import pool
from fts_engine.surrogates.functions import shuffle

# Those that give 1/2 for shuffled data, whatever its mean.
_METHODS = ("dfa", "mfdfa", "mdfa", "cma", "bma", "fa", "haar", "rescaled_range")
_REFERENCE = 1 / 20  # of the length: a scale that is large, and still has many segments


def shuffled_bias(cube: xr.Dataset, batch: Batch, count: int, seed: int) -> xr.DataArray:
    """ln F of the pooled copies less ln √s, set to 0 at the cube's scale nearest N/20. Lazy if the cube is."""
    name, pooled_over = cube.attrs.get("method"), list(cube.attrs.get("pooled_over", []))
    if name not in _METHODS:
        raise ValueError(f"method='shuffle' takes a cube of {', '.join(_METHODS)}; this one's method is {name!r}")
    if (integrate := one_integration(cube, "method='shuffle'")) < 0:
        raise ValueError("method='shuffle' cannot correct a cube with integrate below 0; analyse the differences")
    _check_same_series(cube, batch, pooled_over)

    method = method_by_name(name)
    recorded = {**cube.attrs, "scales": cube["s"].values, "q": cube["q"].values, "order": cube["order"].values}
    recorded["integrate"] = integrate
    wanted = inspect.signature(method).parameters.keys() - {"engine"}
    copies = shuffle(batch, count, seed, chunks="auto", gaps=cube.attrs.get("gaps", "split"))
    shuffled = method(copies, dim=batch.core_dims[0], **{key: recorded[key] for key in wanted & recorded.keys()})
    f = pool(shuffled, ["surrogate", *pooled_over])["F"]
    f = (f if cube["F"].chunks else f.compute()).reset_coords(drop=True)
    f = f.drop_vars(batch.dims, errors="ignore")  # the cube's own labels hold

    bias = xr.ufuncs.log(f.where(f > 0)) - (0.5 + exponent_offset(cube)) * np.log(f["s"])
    distance = abs(xr.ufuncs.log(f["s"] / (_REFERENCE * batch.width))).where(bias.notnull(), np.inf)
    return bias - bias.where(distance == distance.min("s")).max("s")


def _check_same_series(cube: xr.Dataset, batch: Batch, pooled_over: list[str]) -> None:
    given = {dim: size for dim, size in zip(batch.dims, batch.shape, strict=True) if dim not in pooled_over}
    held = {dim: cube.sizes[dim] for dim in batch_dims(cube["F"])}
    if given != held and (held or batch.size > 1):
        raise ValueError(f"x must be the series that the cube was made from: x has {given}, and the cube {held}")
