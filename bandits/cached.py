"""A `cached_property` for objects that many threads make and use at once, each its own."""

import functools
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

Value = TypeVar("Value")


def cached_property(function: Callable[[Any], Value]) -> functools.cached_property[Value]:
    """Python 3.11's has one lock for all of a class's objects, so threads would take turns."""
    cached = functools.cached_property(function)
    vars(cached)["lock"] = nullcontext()
    return cached
