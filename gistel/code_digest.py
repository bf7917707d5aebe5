"""A digest of what a function computes: its code, and the values and functions that the code refers to."""

import gc
import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = "gistel", "numpy", "scipy", "pandas", "xarray", "pvlib", "numba"
_PLAIN = type(None), bool, int, float, complex, str, bytes, np.generic


def is_well_known(module_name: str) -> bool:
    package = module_name.partition(".")[0]
    return package in _LIBRARIES or package in sys.stdlib_module_names


def is_library(module_name: str) -> bool:
    """Return whether a module is gistel's or an installed one, as opposed to a script and the files beside it."""
    if is_well_known(module_name):
        return True
    file = getattr(sys.modules.get(module_name), "__file__", None) or ""
    is_installed = "site-packages" in file or file.startswith(sysconfig.get_path("purelib"))
    return is_installed and module_name != "__main__"


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the global names and the attributes that some code uses, also in the functions that it defines."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


class Walk:
    """Converts a value to nested lists of strings for hashing, descending into the modules that `follows` accepts."""

    def __init__(self, follows: Callable[[str], bool]) -> None:
        self._follows = follows
        self._seen: dict[int, object] = {}  # the objects are kept, so that their ids stay unique
        self.modules: set[str] = set()  # those that it looked into

    def content(self, value: Any) -> object:
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, np.ndarray) and value.dtype != object:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, tuple):
            return [self.content(item) for item in value]
        if isinstance(value, ModuleType):
            return value.__name__
        if id(value) in self._seen:
            return "as before"
        self._seen[id(value)] = value
        return self._compound(value)

    def _compound(self, value: Any) -> object:
        if isinstance(value, list):
            return self.content(tuple(value))
        if isinstance(value, set | frozenset):
            return sorted(str(self.content(item)) for item in value)
        if isinstance(value, Mapping):
            return self.content(tuple(value.items()))
        if isinstance(value, CodeType):
            return self.content((value.co_code, value.co_consts, value.co_names, value.co_varnames))
        if isinstance(value, CellType):
            with suppress(ValueError):  # an empty cell
                return self.content(value.cell_contents)
        if isinstance(value, partial):
            return self.content((value.func, value.args, value.keywords))
        if isinstance(value, MethodType):
            return self.content((value.__func__, value.__self__))
        if isinstance(value, np.ufunc):  # one from np.frompyfunc holds a function, but does not show it
            return self.content((value.__name__, *filter(callable, gc.get_referents(value))))
        if isinstance(value, staticmethod | classmethod):
            return self.content(value.__func__)
        if isinstance(value, property):
            return self.content(value.fget)
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        return self._instance(value)

    def _definition(self, value: Any) -> object:
        """Return the content of a function or class for the digest.

        One from a library is identified by its name, and a wrapper also by what it wraps.
        """
        module = str(value.__module__)
        if not self._follows(module):
            return [module, value.__qualname__, self.content(getattr(value, "__wrapped__", None))]
        self.modules.add(module)
        if isinstance(value, type):
            members = {
                name: member
                for name, member in vars(value).items()
                if callable(member) or not name.startswith(("__", "_abc_"))  # those are Python's own
            }
            return self.content((value.__bases__, members))
        names = list(dict.fromkeys(_names_in(value.__code__)))
        own = value.__code__, value.__defaults__, value.__kwdefaults__, value.__closure__
        return [self.content(own), self._members(value.__globals__, names, set())]

    def _members(self, namespace: Mapping[str, Any], names: list[str], entered: set[str]) -> list[object]:
        """Return the content of `names` in a namespace, and recursively in the followed modules among them."""
        members: list[object] = []
        for name in (name for name in names if name in namespace):
            value = namespace[name]
            members.append([name, self.content(value)])
            if (
                isinstance(value, ModuleType)
                and self._follows(value.__name__)
                and value.__name__ not in entered
            ):
                self.modules.add(value.__name__)
                members.append(self._members(vars(value), names, entered | {value.__name__}))
        return members

    def _instance(self, value: Any) -> object:
        """Return the content of any other object, such as a table or an interpolator: its class and its state."""
        kind = self.content(type(value))
        if (
            wrapped := getattr(value, "__wrapped__", None)
        ) is not None:  # as with Numba's and functools' decorators
            return [kind, self.content(wrapped)]
        with suppress(TypeError, pickle.PicklingError):  # an open file or a lock cannot be pickled
            return [kind, self.content(_state(value))]
        return kind


def _state(value: Any) -> object:
    """Return what pickle would save of an object."""
    reduced = value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return reduced
    return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced[1:])


def digest(content: object) -> str:
    """Return a short digest of what `Walk.content` gave."""
    return hashlib.sha256(ascii(content).encode()).hexdigest()[:12]
