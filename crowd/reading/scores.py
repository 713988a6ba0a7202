"""Classifiers' probabilities: a row for each task, and a column for each class."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bandits.arrays import Floats
from bandits.errors import InputError
from bandits.tables import (
    Source,
    cell_text,
    find_column,
    listed,
    numbers,
    read_table,
    table_error,
    table_name,
)
from crowd.labels import Labels
from crowd.reading import roles
from crowd.reading.task_rows import task_rows
from crowd.spelling import label_key

_PREFIX = re.compile(r"^(p|prob|proba|probability|score)[_. ]", re.I)
_ROUNDING = 0.005  # what a probability may be out by, when it is written with two decimals
_MOST_CLASSIFIERS = 50


def read_scores(source: Source, labels: Labels) -> dict[str, Floats]:
    """Each classifier's [task, question, answer], with NaN for the tasks that it has not scored."""
    frame = read_table(source, expect=("task", "worker", "score"))
    task = find_column(frame, (*roles.TASK, "id"))
    classes = set(map(label_key, labels.ticks.options if labels.ticks else labels.classes))
    namers = [name for name in ("worker", "model", "classifier") if name not in classes]
    who = find_column(frame, namers, required=False)
    chances = _by_question(frame, labels)
    names = frame[who].map(cell_text) if who else pd.Series("", frame.index)
    repeated = pd.DataFrame({"task": frame[task].map(cell_text), "who": names}).duplicated()
    _refuse(
        frame,
        repeated.to_numpy(),
        "its task has scores already; name each classifier in a column `worker`",
    )
    if names.nunique() > _MOST_CLASSIFIERS:
        raise table_error(frame, f"there may be up to {_MOST_CLASSIFIERS} classifiers")
    rows, scores = task_rows(table_name(frame), frame[task], labels), {}
    for name in names.unique():
        rated = (names == name).to_numpy() & (rows >= 0)
        scores[name] = np.full((len(labels.tasks), *chances.shape[1:]), np.nan)
        scores[name][rows[rated]] = chances[rated]
    return scores


def _by_question(frame: pd.DataFrame, labels: Labels) -> Floats:
    """With ticks, a column has an option's chance, unless there is one for every set of them."""
    if (ticks := labels.ticks) is None:
        return _probabilities(frame, labels.classes)[:, None]
    if None not in _columns(frame, labels.classes) and {*labels.classes} - {*ticks.options}:
        yes: Floats = _probabilities(frame, labels.classes) @ labels.said
    else:
        yes = _chances(frame, ticks.options, _columns(frame, ticks.options), 0)
    return np.stack([1 - yes, yes], axis=2).clip(0, 1)


def _columns(frame: pd.DataFrame, values: Sequence[Any]) -> list[str | None]:
    by_key = {label_key(_PREFIX.sub("", name)): name for name in frame.columns}
    by_key |= {label_key(name): name for name in frame.columns}
    return [by_key.get(label_key(value)) for value in values]


def _chances(
    frame: pd.DataFrame, values: Sequence[Any], columns: list[str | None], optional: int
) -> Floats:
    """[row, column], for those of `columns` that were found. So many are `optional`."""
    missing = [value for value, name in zip(values, columns, strict=True) if name is None]
    if len(missing) > optional:
        raise table_error(frame, f"there is no column of probabilities for {listed(missing)}")
    given = np.column_stack([numbers(frame, name) for name in columns if name is not None])
    is_outside = ((given < 0) | (given > 1 + 1e-6)).any(axis=1)
    _refuse(frame, is_outside, "scores must be probabilities, from 0 to 1")
    return given


def _probabilities(frame: pd.DataFrame, classes: Sequence[Any]) -> Floats:
    """[row, class]. Of two classes, one column is enough; `score` is that of the second."""
    columns = _columns(frame, classes)
    if columns == [None, None]:
        columns[1] = find_column(frame, ("score", "probability"), required=False)
        if columns[1] and find_column(frame, ("label", "prediction", "class"), required=False):
            cause = f"{columns[1]!r} may be the chance of each row's own label, or of one class"
            raise table_error(frame, cause, "Give a column of probabilities for each class")
    given = _chances(frame, classes, columns, len(columns) == 2)
    if None in columns:
        return np.insert(given, columns.index(None), 1 - given[:, 0], axis=1).clip(0, 1)
    is_off = np.abs(given.sum(axis=1) - 1) > min(_ROUNDING * len(columns), 0.1) + 1e-9
    _refuse(frame, is_off, "scores must be probabilities that add up to 1 over the classes")
    return np.asarray(given / given.sum(axis=1, keepdims=True))


def _refuse(frame: pd.DataFrame, wrong: ArrayLike, cause: str) -> None:
    if np.any(wrong):
        raise InputError(f"{table_name(frame)}, row {frame.index[np.argmax(wrong)]}: {cause}")
