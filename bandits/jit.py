"""The one way that functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from bandits.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    compiled._cache = CodeCache(compiled)  # numba has no public way to choose a cache's key
    return cast(Function, compiled)


def jit(function: Function) -> Function:
    """Compile `function`, cached on disk and free of the GIL."""
    return _compile(function)


def hot(function: Function) -> Function:
    """Like `jit`, for a step of an inner loop. It may not allocate or return an array.

    Numba otherwise counts a reference to every array at every call, which costs several times
    what such a step does.
    """
    return _compile(function, _nrt=False, forceinline=True)


def inner(function: Function) -> Function:
    """Like `hot`, but compiled only into its callers. Called from Python, it is plain Python.

    The code that unpacks Python's arguments takes as long to compile as a short step does.
    Where Python must call it too, `hot(function)` gives a compiled form.
    """
    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    return cast(Function, register_jitable(**options)(function))


def inline(function: Function) -> Function:
    """Like `inner`, for a step that allocates."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


def merged(function: Function) -> Function:
    """Like `inline`, for a long step with one caller, which would otherwise be optimised twice."""
    return _compile(function, inline="always")
