"""A device array that offers only what we use of CuPy's, and refuses what CuPy refuses."""

import operator
import threading

import numpy as np

#: CuPy has no object, string or long-double arrays.
_KINDS = "?bhilqBHILQefdFD"

#: What CuPy accepts of the arguments that we pass: (positional count, keywords).
METHODS = {
    "any": (0, {"axis"}),
    "astype": (1, set()),
    "cumsum": (0, {"dtype"}),
    "max": (0, {"axis"}),
    "min": (0, {"axis"}),
    "reshape": (2, set()),
    "sum": (0, {"axis", "dtype"}),
    "take": (1, {"axis"}),
}
_BINARY = ("add", "sub", "mul", "floordiv", "mod", "and", "or", "xor", "lshift", "rshift")
_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")


class Traffic:
    """Each time that the host waits for the device, and the bytes that it sends."""

    round_trips = 0
    uploaded = 0


class Device:
    """CuPy works on the calling thread's current device, so work outside a scope is refused."""

    _entered = threading.local()

    def __init__(self, gpu):
        self.gpu = gpu

    def __enter__(self):
        vars(self._entered).setdefault("stack", []).append(self.gpu)

    def __exit__(self, *error):
        self._entered.stack.pop()

    @classmethod
    def require_current(cls):
        if not getattr(cls._entered, "stack", None):
            raise RuntimeError("no device is current")


class ndarray:
    __array_ufunc__ = None  # NumPy hands mixed operations to us, and `unwrap` refuses them.
    __hash__ = None

    def __init__(self, data):
        Device.require_current()
        self.host = np.asarray(data)
        if self.host.dtype.char not in _KINDS:
            raise ValueError(f"Unsupported dtype {self.host.dtype}")

    shape = property(lambda self: self.host.shape)
    dtype = property(lambda self: self.host.dtype)

    def __len__(self):
        return len(self.host)

    def __array__(self, *arguments, **keywords):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __iter__(self):
        raise TypeError("iterating would copy from the device item by item")

    def get(self):
        Traffic.round_trips += 1
        return self.host.copy()

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __getitem__(self, index):
        return ndarray(self.host[_index(index)])

    def __setitem__(self, index, value):
        index = _index(index)
        if isinstance(index, np.ndarray) and len(np.unique(index)) < len(index):
            raise ValueError("which of several writes to one index wins is undefined")
        self.host[index] = unwrap(value)

    def __neg__(self):
        return ndarray(-self.host)

    def __invert__(self):
        return ndarray(~self.host)


def unwrap(value):
    if isinstance(value, ndarray):
        return value.host
    if isinstance(value, bool | int | np.generic):
        return value
    raise TypeError(f"Unsupported type {type(value)}")


def _index(index):
    if isinstance(index, tuple):
        return tuple(map(_index, index))
    if index is None or isinstance(index, slice):
        return index
    index = unwrap(index)
    if isinstance(index, np.ndarray):
        Traffic.round_trips += index.dtype == bool  # The length of the result must come back.
        _require_not_negative(index)
    return index


def _require_not_negative(index):
    # CuPy wraps any index around silently, so a stray one would go unnoticed on a GPU.
    if index.size and index.min() < 0:
        raise IndexError("a negative index")


def check_call(name, allowed, arguments, keywords):
    most, names = allowed
    if len(arguments) > most or not keywords.keys() <= names:
        raise TypeError(f"{name} is not known to take {len(arguments)} arguments and {[*keywords]}")


def _method(name):
    def method(self, *arguments, **keywords):
        check_call(name, METHODS[name], arguments, keywords)
        if name == "take":
            arguments = [unwrap(arguments[0])]
            _require_not_negative(arguments[0])
        return ndarray(getattr(self.host, name)(*arguments, **keywords))

    return method


def _operation(function, is_reflected=False, is_in_place=False):
    def method(self, other):
        operands = (unwrap(other), self.host) if is_reflected else (self.host, unwrap(other))
        result = function(*operands)
        return self if is_in_place else ndarray(result)

    return method


for _name in METHODS:
    setattr(ndarray, _name, _method(_name))
for _name in (*_BINARY, *_COMPARISONS):
    setattr(ndarray, f"__{_name}__", _operation(getattr(operator, f"__{_name}__")))
for _name in _BINARY:
    setattr(ndarray, f"__r{_name}__", _operation(getattr(operator, f"__{_name}__"), True))
    setattr(ndarray, f"__i{_name}__", _operation(getattr(operator, f"__i{_name}__"), False, True))
