"""The values behind a JSON table's text, for columns that are handed on and not interpreted."""

import json
import math
from collections.abc import Iterator, Mapping
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from bandits.tables.cells import cell_text
from bandits.tables.records import Keys, field_text

ABSENT = np.nan
"""A cell whose record lacks the key. None is JSON's null."""


def is_absent(cell: object) -> bool:
    """By its value, as some versions of NumPy copy the object."""
    return isinstance(cell, float) and math.isnan(cell)


class _List(list[Any]):
    """A list that is JSON wherever it is written as text."""

    def __str__(self) -> str:
        return field_text(self)


def as_given(frame: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """Some columns under new names. Those of a JSON file have their own types and exact text.

    The result's `attrs["keys"]` says where `json_records` is to put each of those.
    """
    given = frame[list(names)].set_axis(list(names.values()), axis=1)
    originals, given.attrs = frame.attrs.get("originals"), {"keys": {}}
    if originals is None:
        return given
    records = [originals.records[row - 1] for row in frame.index]
    for place, (column, name) in enumerate(names.items()):
        if keys := originals.keys.get(column):
            values = map(_value, records, repeat(keys), frame[column])
            given.isetitem(place, pd.Series(np.fromiter(values, object), frame.index, object))
            ends = (keys[start:] for start in range(len(keys)))
            given.attrs["keys"][name] = next((e for e in ends if ".".join(e) == name), (name,))
    return given


def _value(value: Any, keys: Keys, cell: str) -> Any:
    """What `keys` lead to, unless the cell has since come from elsewhere."""
    for key in keys:
        if not isinstance(value, dict) or key not in value:
            return cell or ABSENT
        value = value[key]
    if field_text(value) != cell:  # an object's parts have columns of their own
        return cell or ABSENT
    return _List(value) if isinstance(value, list) else value


def json_records(frame: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """The rows as JSON objects. Columns from `as_given` are nested as they first were."""
    keys: dict[str, Keys] = frame.attrs.get("keys", {})
    names = list(map(str, frame.columns))
    for row in frame.itertuples(index=False, name=None):
        record: dict[str, Any] = {}
        for name, value in zip(names, row, strict=True):
            if name in keys and is_absent(value):
                continue
            *outer, last = keys.get(name, (name,))
            inner = record
            for key in outer:
                inner = inner.setdefault(key, {})
                if not isinstance(inner, dict):  # another column has the name
                    inner, last = record, name
                    break
            inner[last] = _json_value(value)
        yield record


def _json_value(value: Any) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, list | dict | np.ndarray):
        return json.loads(field_text(value), parse_constant=lambda name: None)
    exact = isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value))
    return value if exact else cell_text(value) or None
