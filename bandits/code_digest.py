"""A digest of all that goes into a compiled function, the same in every process.

Compiled code holds a copy of each function that it calls and each global that it reads, from
whatever file or package. So the digest follows the names in its bytecode, and theirs in turn.
"""

import dis
import hashlib
import inspect
import pickle
from collections.abc import Iterator
from enum import Enum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import types
from numba.core.typing.templates import builtin_registry

# These are known by their version numbers.
_VERSIONED = ("builtins", "cmath", "llvmlite", "math", "numba", "numpy", "operator", "random")
_OF_CODE = ("code", "consts", "names", "varnames", "argcount", "exceptiontable")
_OF_CLASS = ("_fields", "_field_defaults", "_member_map_")  # of named tuples and enumerations


def digest(value: object) -> str:
    """Sixteen hexadecimal digits. Raises an exception if `value` cannot be told from another."""
    total = hashlib.sha256()
    for piece in _pieces(value, {}):
        total.update(repr(piece).encode())
    return total.hexdigest()[:16]


def closure(function: FunctionType) -> list[object]:
    """The values that a nested function takes from the one around it."""
    return [cell.cell_contents for cell in function.__closure__ or ()]


def body(function: FunctionType) -> list[object]:
    """A function's code and defaults, and the globals that it names."""
    named = [_looked_up(function, *path) for path in _globals_read(function.__code__)]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, named]


@cache
def _globals_read(code: CodeType) -> list[list[str]]:
    """Such as ["LIMIT"] and ["bandits", "allocate"]."""
    paths: list[list[str]] = []
    path: list[str] = []
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            paths.append(path := [step.argval])
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            path.append(step.argval)
        elif step.opname != "EXTENDED_ARG":
            path = []
    for inner in filter(inspect.iscode, code.co_consts):
        paths += _globals_read(inner)
    return paths


def _looked_up(function: FunctionType, name: str, *attributes: str) -> object:
    value = function.__globals__.get(name)  # None for a built-in
    for attribute in attributes:
        if isinstance(value, ModuleType) and not _is_versioned(value.__name__):
            value = getattr(value, attribute)
    return value


def _pieces(value: Any, seen: dict[int, int]) -> Iterator[object]:
    yield type(value).__name__
    if isinstance(value, FunctionType | type) and not _is_versioned(value.__module__):
        if id(value) in seen:
            yield seen[id(value)]
            return
        seen[id(value)] = len(seen)
    if (parts := _parts(value)) is None:
        yield _whole(value)
    else:
        yield len(parts)
        for part in parts:
            yield from _pieces(part, seen)


def _parts(value: Any) -> list[Any] | None:
    """What a value is made of, or None if it has no parts."""
    if isinstance(value, tuple | list):
        return [getattr(value, "_fields", None), *value]
    if isinstance(value, set | frozenset):
        return sorted(map(digest, value))
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, CodeType):  # not its place in the file, which changes no result
        return [getattr(value, f"co_{part}") for part in _OF_CODE]
    if isinstance(value, types.Type):
        return [value.name, value.key]
    if isinstance(value, Enum):
        return [value.name, value.value]
    if hasattr(value, "py_func"):  # a compiled function
        return [value.py_func, getattr(value, "targetoptions", None), getattr(value, "locals", 0)]
    if hasattr(value, "_defn"):  # an intrinsic
        return [value._defn]
    if hasattr(value, "_dispatcher"):  # a vectorized function
        return [value._dispatcher]
    if not isinstance(value, FunctionType | type):
        return None
    name = [value.__module__, value.__qualname__]
    if _is_versioned(value.__module__):
        return name
    if isinstance(value, FunctionType):
        return _compiled_for(value)
    return name + [getattr(value, part, None) for part in _OF_CLASS]


def _compiled_for(function: FunctionType) -> list[Any]:
    """What numba compiles for a plain function, its overloads or else itself, and the options."""
    templates = [
        template
        for value, kind in builtin_registry.globals
        if value is function
        for template in getattr(kind, "templates", ())
        if hasattr(template, "_overload_func")
    ]
    # `register_jitable` gives a function of numba's own, which hands back the plain one.
    overloads = [each._overload_func for each in templates]
    own = [each for each in overloads if not _is_versioned(each.__module__)]
    options = [each._jit_options for each in templates]
    return [*(own or [*body(function), closure(function)]), options]


def _whole(value: Any) -> object:
    if value is None or isinstance(value, str | bytes | int | float | complex):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.dtype.descr, value.shape, value.strides, value.tobytes().hex()
    if isinstance(value, ModuleType) and _is_versioned(value.__name__):
        return value.__name__
    return pickle.dumps(value)  # this refuses any other module, as what is read of it is unknown


def _is_versioned(module: str | None) -> bool:
    return str(module).partition(".")[0] in _VERSIONED
