"""Columns of ids and labels: their distinct values, coded as numbers."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from bandits.arrays import Bools, Ints
from bandits.tables import cell_text
from bandits.tables.records import field_text
from crowd.spelling import label_key

MAX_CLASSES = 100

# What R, pandas, Excel and databases write in an empty cell. Any of them may also be a class.
MISSING_WORDS = frozenset({"na", "n/a", "#n/a", "nan", "<na>", "null", "\\n"})

_HEAD = 100_000


def sort_classes(classes: Iterable[Any]) -> tuple[Any, ...]:
    """Numbers in order of size, then words in alphabetical order."""
    return tuple(sorted(classes, key=lambda value: (isinstance(key := label_key(value), str), key)))


def distinct(column: pd.Series) -> tuple[Ints, list[Any]]:
    """Each cell's position among a column's distinct values, in order of first mention."""
    if isinstance(column.dtype, pd.CategoricalDtype) and len(column):
        codes = column.array.codes
        head = codes[:_HEAD]  # enough to show the order, if every value is in it
        reached = np.maximum.accumulate(head if head.max() == codes.max() else codes)
        last = int(reached[-1])
        if codes[0] == 0 == codes.min() and np.count_nonzero(reached[1:] != reached[:-1]) == last:
            values = column.cat.categories[: last + 1]  # in order already, as a file's are
            return codes.astype(np.int32, copy=False), values.tolist()
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # lists or dicts in a DataFrame's cells
        codes, values = pd.factorize(column.map(field_text))
    return codes.astype(np.int32), values.tolist()


def spelled(codes: Ints, values: Iterable[Any]) -> pd.Series:
    """The column with these codes for distinct values. -1 is an empty cell."""
    known = pd.Index(list(values), dtype=object, tupleize_cols=False)
    return pd.Series(pd.Categorical.from_codes(codes, known))


def respelled(column: pd.Series, change: Callable[[Any], Any]) -> pd.Series:
    """A column with each of its distinct values changed."""
    codes, values = distinct(column)
    merged, changed = pd.factorize(pd.Series(list(map(change, values)), dtype=object))
    return spelled(merged[codes], changed)


def where(column: pd.Series, test: Callable[[Any], bool]) -> Bools:
    """Which cells have a `label_key` that passes the test."""
    codes, values = distinct(column)
    return np.array([test(label_key(value)) for value in values], dtype=bool)[codes]


def encode(
    columns: Iterable[pd.Series], key: Callable[[Any], Hashable]
) -> tuple[list[Ints], list[Any]]:
    """Number the values of several columns together, with -1 for empty cells.

    Values with one key share a number. Returns each column's numbers, and the first value seen
    for each number.
    """
    parts = [distinct(column) for column in columns]
    values = [value for _, part in parts for value in part]
    if len(parts) == 1 and key is cell_text and _are_trimmed(values):
        return [parts[0][0]], values  # they are their own keys, and so already distinct
    keys = np.fromiter(map(key, values), dtype=object, count=len(values))
    keys[keys == ""] = None
    numbers, found = pd.factorize(keys)
    tables = np.split(numbers.astype(np.int32), np.cumsum([len(part) for _, part in parts])[:-1])
    firsts = [values[row] for row in first_rows(numbers, len(found)).tolist()]
    return [table[codes] for table, (codes, _) in zip(tables, parts, strict=True)], firsts


def _are_trimmed(values: list[Any]) -> bool:
    return set(map(type, values)) == {str} and all(values) and [*map(str.strip, values)] == values


def first_rows(codes: Ints, size: int) -> Ints:
    """Where each number below `size` first occurs. Those that never do get `len(codes)`."""
    rows = np.full(size + 1, len(codes), dtype=np.int32)  # the spare last place takes the -1s
    np.minimum.at(rows, codes, np.arange(len(codes), dtype=np.int32))
    return rows[:size]


def follows(codes: Ints, group: Ints) -> bool:
    """Whether `codes` are the same in all the rows of each group. -1 is no group."""
    some = np.zeros(group.max(initial=0) + 2, dtype=np.int32)
    some[group] = codes
    return bool(((some[group] == codes) | (group < 0)).all())


def repeats(task: Ints, worker: Ints) -> Bools:
    """Which rows pair a task with a worker again. -1 is no task or no worker."""
    ordered = paired(task, worker)
    ordered.sort()
    if (ordered[1:] != ordered[:-1]).all():  # the usual case, and much the quicker test
        return np.zeros(len(task), dtype=bool)
    return np.asarray(pd.Index(paired(task, worker)).duplicated() & (worker >= 0) & (task >= 0))


def paired(first: Ints, second: Ints) -> Ints:
    """One number for each pair of codes."""
    pairs = first.astype(np.int64)
    pairs *= int(second.max(initial=0)) + 2
    pairs += second
    return pairs


def agreement(label: Ints, group: Ints) -> float:
    """The chance that a label equals another from its group, or NaN if no group has two."""
    known = (label >= 0) & (group >= 0)
    label, group = label[known], group[known]
    alike = pd.factorize(paired(group, label))[0]
    same, others = np.bincount(alike)[alike] - 1, np.bincount(group)[group] - 1
    return float((same[others > 0] / others[others > 0]).mean()) if others.any() else np.nan
