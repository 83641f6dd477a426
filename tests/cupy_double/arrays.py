"""The double's array: NumPy's values behind CuPy's rules."""

import operator
import sys
from functools import partialmethod

import numpy as np

from tests.cupy_double.device import Device, Memory, current, machine

_OPERATORS = "add sub mul truediv floordiv mod pow matmul and or xor lshift rshift"
_METHODS = "all any argmax argmin conj max mean min ravel squeeze sum swapaxes take"


def host_of(array):
    """The values, for work on the current device."""
    if array._memory.device != current.id:
        raise ValueError(f"the array is on device {array._memory.device}, and the current device is {current.id}")
    return array._values


def _size(values):
    """What is read of an array: a broadcast axis only once."""
    if 0 not in values.strides:
        return values.nbytes
    return values[tuple(slice(None) if stride else slice(1) for stride in values.strides)].nbytes


def _operand(value, read):
    if isinstance(value, ndarray):
        read.append(host_of(value))
        return read[-1]
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(_operand(each, read) for each in value)
    return value


def launch(function, *arguments, gathers=False, **options):
    """NumPy's function as one launch. One that `gathers` reads of its first array only as much as it writes."""
    read, out = [], options.get("out")
    arguments = _operand(arguments, read)
    options = {name: _operand(value, [] if name == "out" else read) for name, value in options.items()}
    with np.errstate(all="ignore"):
        result = function(*arguments, **options)
    written = [np.asarray(each) for each in (result if isinstance(result, tuple) else [result])]
    if gathers:
        read[0] = written[0]
    machine.count(launches=1, bytes=sum(map(_size, read + written)))
    if out is not None:
        return out
    made = [ndarray._of(each.copy() if any(each is source for source in read[gathers:]) else each) for each in written]
    return tuple(made) if isinstance(result, tuple) else made[0]


def view(function, array, *arguments, **options):
    """A function that only rearranges, unless the strides force a copy."""
    if not isinstance(array, ndarray):
        raise TypeError(f"Unsupported type {type(array)}")
    result = function(array._values, *arguments, **options)
    if result.size and not np.may_share_memory(result, array._values):
        return launch(lambda _: result, array)
    return ndarray._of(result, array._memory)


def upload(values, dtype=None):
    values = np.array(values, dtype)
    machine.count(uploads=1, uploaded_bytes=values.nbytes)
    return ndarray._of(values)


class ndarray:
    __module__ = "cupy"
    __array_priority__ = 100
    __hash__ = None

    @classmethod
    def _of(cls, values, memory=None):
        if values.dtype.kind not in "biufc" or values.dtype.char in "gG":
            raise ValueError(f"Unsupported dtype {values.dtype}")
        array = object.__new__(cls)
        array._values, array._memory = values, memory or Memory(values.nbytes)
        return array

    device = property(lambda self: Device(self._memory.device))
    T = property(lambda self: view(np.transpose, self))
    real = property(lambda self: view(np.real, self))
    imag = property(lambda self: view(np.imag, self))

    def get(self):
        machine.count(waits=1, downloads=1, downloaded_bytes=self.nbytes)
        return self._values.copy()

    def astype(self, dtype, order="K", casting=None, subok=None, copy=True):
        if casting is not None or subok is not None:
            raise TypeError("casting and subok are not supported yet")
        return self if dtype == self.dtype and not copy else launch(np.ndarray.astype, self, dtype, order)

    def copy(self, order="C"):
        return launch(np.copy, self, order)

    def reshape(self, *shape):
        return view(np.ndarray.reshape, self, *shape)

    def transpose(self, *axes):
        return view(np.ndarray.transpose, self, *axes)

    def view(self, dtype=None):
        return view(np.ndarray.view, self, dtype or self.dtype)

    def item(self):
        return self.get().item()

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __dlpack__(self, **options):
        raise BufferError("the values are on a device")

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        return launch(ufunc, *inputs, **options) if method == "__call__" else NotImplemented

    def __array_function__(self, function, types, arguments, options):
        own = getattr(sys.modules[function.__module__.replace("numpy", "cupy", 1)], function.__name__, None)
        if own is None or own is function or not all(kind is ndarray for kind in types):
            return NotImplemented
        return own(*arguments, **options)

    def __deepcopy__(self, memo):
        with self.device:
            return self.copy()

    def __reduce__(self):
        return upload, (self.get(),)

    def __repr__(self):
        return repr(self.get())

    def __len__(self):
        return len(self._values)

    def __iter__(self):
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key):
        key, picks = _index(key)
        if picks:
            return launch(operator.getitem, self, key, gathers=True)
        return view(operator.getitem, self, key if ... in key else (*key, ...))

    def __setitem__(self, key, value):
        def assign(values, key, value):
            values[key] = value
            return values[key]

        launch(assign, self, _index(key)[0], value, gathers=True)


def _index(key):
    """The index as a tuple, and whether it picks values. CuPy sends indices from the host to the device itself."""
    key = key if isinstance(key, tuple) else (key,)
    key = tuple(upload(part) if isinstance(part, np.ndarray | list) else part for part in key)
    picks = [part for part in key if isinstance(part, ndarray)]
    machine.count(waits=sum(part.dtype == bool for part in picks))  # the size of the result must be known
    return key, bool(picks)


def _define(name, method):
    setattr(ndarray, name, method)


def _unary(self, function):
    return launch(function, self)


def _as_method(name):
    return lambda self, *arguments, **options: getattr(sys.modules["cupy"], name)(self, *arguments, **options)


def _in_place(function):
    return lambda self, other: launch(lambda a, b, out: function(a, b), self, other, out=self)


def _binary(function, reflected=False):
    def method(self, other):
        if not isinstance(other, ndarray | np.ndarray | np.generic | int | float | complex):
            return NotImplemented
        return launch(function, other, self) if reflected else launch(function, self, other)

    return method


for _name in ("shape", "dtype", "ndim", "size", "nbytes", "itemsize", "strides", "flags"):
    _define(_name, property(operator.attrgetter(f"_values.{_name}")))
for _name in _OPERATORS.split():
    _define(f"__{_name}__", _binary(getattr(operator, f"__{_name}__")))
    if _name != "matmul":
        _define(f"__r{_name}__", _binary(getattr(operator, f"__{_name}__"), reflected=True))
        _define(f"__i{_name}__", _in_place(getattr(operator, f"__i{_name}__")))
for _name in ("lt", "le", "eq", "ne", "gt", "ge"):
    _define(f"__{_name}__", _binary(getattr(operator, _name)))
for _name in ("neg", "pos", "abs", "invert"):
    _define(f"__{_name}__", partialmethod(_unary, getattr(operator, _name)))
for _kind in (bool, int, float, complex):
    _define(f"__{_kind.__name__}__", lambda self, kind=_kind: kind(self.get()))
for _name in _METHODS.split():
    _define(_name, _as_method(_name))
