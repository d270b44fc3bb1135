"""Describes all that goes into a kernel's machine code: its bytecode, and the constants and kernels that it names.

Comments, line numbers, paths and the plain Python around it are left out, so that they can change for free.
"""

import pickle
from collections.abc import Callable
from enum import Enum
from numbers import Number
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np


def fingerprint(kernel: Callable[..., Any]) -> tuple[str, list[object]]:
    """The description, and all the kernels that it covers."""
    describer = _Describer(kernel.__module__.partition(".")[0])
    return repr(describer.describe(kernel, set())), describer.kernels


class _Describer:
    def __init__(self, package: str) -> None:
        self._package = package  # what lies outside it goes by name, and by the versions of numba and NumPy
        self.kernels: list[object] = []
        self._seen: set[object] = set()

    def describe(self, value: Any, names: set[str]) -> object:
        """`names` are those that the code at hand uses, and so may look up in a module."""
        if hasattr(value, "py_func"):
            self.kernels.append(value)
            options = self._members(value.targetoptions, set(value.targetoptions))
            return options, self._function(value.py_func), sorted(map(str, value.signatures))
        if isinstance(function := getattr(value, "__wrapped__", value), FunctionType):
            return self._function(function) if self._is_ours(function.__module__) else _name(function)
        if isinstance(value, ModuleType):
            return self._members(vars(value), names) if self._is_ours(value.__name__) else value.__name__
        if isinstance(value, CodeType):
            arguments = value.co_argcount, value.co_flags, value.co_varnames, value.co_freevars
            return value.co_code, value.co_exceptiontable, value.co_names, arguments, self._all(value.co_consts, names)
        if isinstance(value, tuple):
            return self.describe(type(value), names), self._all(value, names)
        if isinstance(value, set | frozenset):
            return sorted(repr(self.describe(member, names)) for member in value)
        if isinstance(value, slice):  # a constant from Python 3.14 on
            return "slice", self._all((value.start, value.stop, value.step), names)
        if isinstance(value, type):
            return _name(value), getattr(value, "_fields", None), getattr(value, "__members__", None)
        if isinstance(value, np.ndarray | np.generic):
            return value.dtype, value.shape, value.tobytes()
        if isinstance(value, Number | str | bytes | Enum | np.dtype | numba.types.Type):
            return value
        if callable(value) and hasattr(value, "__name__") and not self._is_ours(type(value).__module__):
            return _name(value)  # a builtin, or a function of NumPy's
        try:
            return pickle.dumps(value)  # whatever else it is, this holds all of it
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise TypeError(f"a kernel cannot be cached if it names a {type(value).__name__}: {error}") from None

    def _function(self, function: FunctionType) -> object:
        if function in self._seen:
            return _name(function)
        self._seen.add(function)
        names = _names_in(function.__code__)
        cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        parts = self._all((function.__code__, function.__defaults__, cells), names)
        return _name(function), parts, self._members(function.__globals__, names)

    def _members(self, namespace: dict[str, Any], names: set[str]) -> object:
        return [(name, self.describe(namespace[name], names)) for name in sorted(names & namespace.keys())]

    def _all(self, values: tuple[Any, ...], names: set[str]) -> object:
        return [self.describe(value, names) for value in values]

    def _is_ours(self, module: str) -> bool:
        return module.partition(".")[0] == self._package


def _names_in(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_in(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _name(value: Any) -> str:
    return f"{getattr(value, '__module__', '')}.{value.__name__}"
