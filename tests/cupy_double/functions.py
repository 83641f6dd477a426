"""The double's functions, by how they behave. Each is NumPy's, behind the parameters that CuPy gives it.

To add one, add its signature to a table. test_likeness.py compares them all with real CuPy's.
"""

import inspect
import operator
from functools import partial

import numpy as np

from tests.cupy_double.arrays import host_of, launch, ndarray, upload, view
from tests.cupy_double.device import machine

# The same objects as NumPy's, in CuPy too.
SHARED = """
    bool_ int8 int16 int32 int64 intp uint8 uint16 uint32 uint64 float16 float32 float64 complex64 complex128
    dtype integer signedinteger unsignedinteger floating complexfloating number issubdtype finfo iinfo
    broadcast_shapes e inf nan newaxis pi
"""
ELEMENTWISE = """
    abs absolute add arccos arccosh arcsin arcsinh arctan arctan2 arctanh bitwise_and bitwise_or bitwise_xor ceil conj
    conjugate copysign cos cosh divide equal exp expm1 floor floor_divide greater greater_equal hypot invert isfinite
    isinf isnan left_shift less less_equal log log10 log1p log2 logaddexp logical_and logical_not logical_or
    logical_xor maximum minimum multiply negative nextafter not_equal positive power reciprocal remainder right_shift
    sign signbit sin sinh sqrt square subtract tan tanh true_divide trunc
"""
LAUNCHES = """
    all(a, axis=None, out=None, keepdims=False)
    any(a, axis=None, out=None, keepdims=False)
    max(a, axis=None, out=None, keepdims=False)
    min(a, axis=None, out=None, keepdims=False)
    argmax(a, axis=None, *, keepdims=False)
    argmin(a, axis=None, *, keepdims=False)
    sum(a, axis=None, dtype=None, out=None, keepdims=False)
    prod(a, axis=None, dtype=None, out=None, keepdims=False)
    mean(a, axis=None, dtype=None, out=None, keepdims=False)
    std(a, axis=None, dtype=None, out=None, ddof=0, keepdims=False)
    var(a, axis=None, dtype=None, out=None, ddof=0, keepdims=False)
    nanmax(a, axis=None, out=None, keepdims=False)
    nanmin(a, axis=None, out=None, keepdims=False)
    nansum(a, axis=None, dtype=None, out=None, keepdims=False)
    nanmean(a, axis=None, dtype=None, out=None, keepdims=False)
    nanstd(a, axis=None, dtype=None, out=None, ddof=0, keepdims=False)
    nanvar(a, axis=None, dtype=None, out=None, ddof=0, keepdims=False)
    count_nonzero(a, axis=None)
    cumsum(a, axis=None, dtype=None)
    cumprod(a, axis=None, dtype=None)
    diff(a, n=1, axis=-1, prepend=None, append=None)
    round(a, decimals=0)
    clip(a, a_min, a_max)
    where(condition, x, y)
    sort(a, axis=-1, kind=None)
    argsort(a, axis=-1, kind=None)
    searchsorted(a, v, side="left", sorter=None)
    concatenate(tup, axis=0)
    stack(tup, axis=0)
    roll(a, shift, axis=None)
    repeat(a, repeats, axis=None)
    tile(A, reps)
    tril(m, k=0)
    triu(m, k=0)
    matmul(x1, x2, /)
    tensordot(a, b, axes=2)
    einsum(*operands)
    arange(start, stop=None, step=1, dtype=None)
    linspace(start, stop, num=50, endpoint=True, retstep=False, dtype=None)
    eye(N, M=None, k=0, dtype=float)
    zeros(shape, dtype=float)
    ones(shape, dtype=float)
    full(shape, fill_value, dtype=None)
    linalg.norm(x, ord=None, axis=None, keepdims=False)
    fft.fftfreq(n, d=1.0)
    fft.rfftfreq(n, d=1.0)
"""
GATHERS = """
    take(a, indices, axis=None)
    take_along_axis(a, indices, axis)
    zeros_like(a, dtype=None, *, shape=None)
    ones_like(a, dtype=None, *, shape=None)
    full_like(a, fill_value, dtype=None, *, shape=None)
"""
# The size of the result, or the solver's verdict, is read from the device.
WAITS = """
    nonzero(a)
    unique(ar, return_index=False, return_inverse=False, return_counts=False, *, equal_nan=True)
    linalg.cholesky(a)
    linalg.eigh(a, UPLO="L")
    linalg.inv(a)
    linalg.lstsq(a, b, /, rcond)
    linalg.pinv(a, rcond=1e-15)
    linalg.qr(a, mode="reduced")
    linalg.slogdet(a)
    linalg.solve(a, b)
    linalg.svd(a, full_matrices=True, compute_uv=True)
"""
TRANSFORMS = """
    fft.fft(a, n=None, axis=-1, norm=None)
    fft.ifft(a, n=None, axis=-1, norm=None)
    fft.rfft(a, n=None, axis=-1, norm=None)
    fft.irfft(a, n=None, axis=-1, norm=None)
    fft.rfftn(a, s=None, axes=None, norm=None)
    fft.irfftn(a, s=None, axes=None, norm=None)
"""
VIEWS = """
    broadcast_to(array, shape)
    expand_dims(a, axis)
    flip(a, axis=None)
    lib.stride_tricks.as_strided(x, shape=None, strides=None)
    moveaxis(a, source, destination)
    ravel(a)
    real(val)
    imag(val)
    reshape(a, shape, /)
    squeeze(a, axis=None)
    swapaxes(a, axis1, axis2)
    transpose(a, axes=None)
"""


def asarray(a, dtype=None, order=None):
    if not isinstance(a, ndarray):
        return upload(a, dtype)
    host_of(a)  # CuPy would copy it from another device without a word
    return a.astype(dtype or a.dtype, copy=False)


def array(obj, dtype=None, copy=True):
    return obj.astype(dtype or obj.dtype, copy=copy) if isinstance(obj, ndarray) else upload(obj, dtype)


def ascontiguousarray(a):
    return a if a.flags.c_contiguous else a.copy()


def asnumpy(a):
    return a.get() if isinstance(a, ndarray) else np.asarray(a)


def empty(shape, dtype=float):
    """Filled with what no right result holds."""
    return ndarray._of(np.full(shape, np.nan if np.dtype(dtype).kind in "fc" else 113, dtype))


def empty_like(prototype, dtype=None, *, shape=None):
    return empty(prototype.shape if shape is None else shape, dtype or prototype.dtype)


def broadcast_arrays(*args):
    return [view(np.broadcast_to, each, np.broadcast_shapes(*(each.shape for each in args))) for each in args]


def result_type(*arrays_and_dtypes):
    return np.result_type(*(each.dtype if isinstance(each, ndarray) else each for each in arrays_and_dtypes))


def _waiting(function, *arguments, **options):
    machine.count(waits=1)
    return launch(function, *arguments, **options)


def _transform(function, values, *arguments, **options):
    machine.plan_fft(function, values.shape, values.dtype, str((arguments, options)))
    return launch(function, values, *arguments, **options)


def _declared(line, behaviour):
    name, _, parameters = line.strip().partition("(")
    original, accepts = operator.attrgetter(name)(np), eval(f"lambda {parameters[:-1]}: None")
    signature = inspect.signature(accepts)
    takes_array = next(iter(signature.parameters)) in ("a", "ar", "condition", "x1")

    def function(*arguments, **options):
        accepts(*arguments, **options)
        if takes_array and not isinstance(arguments[0], ndarray):
            raise TypeError(f"Unsupported type {type(arguments[0])}")
        return behaviour(original, *arguments, **options)

    function.__signature__, function.__name__ = signature, name.rpartition(".")[2]
    return name, function


def all_functions():
    """By their names within cupy."""
    found = {name: getattr(np, name) for name in SHARED.split()}
    found |= {name: partial(launch, getattr(np, name)) for name in ELEMENTWISE.split()}
    behaviours = {LAUNCHES: launch, GATHERS: partial(launch, gathers=True), WAITS: _waiting, TRANSFORMS: _transform}
    for table, behaviour in {**behaviours, VIEWS: view}.items():
        found.update(_declared(line, behaviour) for line in table.strip().splitlines())
    written_out = (asarray, array, ascontiguousarray, asnumpy, empty, empty_like, broadcast_arrays, result_type)
    return found | {function.__name__: function for function in written_out}
