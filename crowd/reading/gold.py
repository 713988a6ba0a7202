"""True labels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bandits.errors import InputError, notify
from bandits.tables import (
    Source,
    cell_text,
    find_column,
    listed,
    read_table,
    table_error,
    table_name,
)
from crowd.labels import Labels
from crowd.reading import roles
from crowd.reading.answers import left_out
from crowd.reading.values import MAX_CLASSES, MISSING_WORDS, encode, sort_classes, where
from crowd.spelling import label_key

Gold: TypeAlias = Source | pd.Series | Mapping[Any, Any]


def read_gold(gold: Gold, task_column: str | None) -> tuple[str, pd.Series, pd.Series]:
    """What to call the true labels in messages, their task ids, and their values."""
    if isinstance(gold, Mapping):
        return (
            "gold",
            pd.Series(list(gold), dtype=object),
            pd.Series([*gold.values()], dtype=object),
        )
    if isinstance(gold, pd.Series):
        return "gold", gold.index.to_series(), gold
    frame = read_table(gold, expect=(*roles.TASK, *roles.GOLD, *roles.LABEL), categorical=True)
    ids = (*filter(None, [task_column]), *roles.TASK, "id", "uid", *roles.CONTENT)
    task = find_column(frame, ids, required=False)
    value = find_column(frame, (*roles.GOLD, *roles.LABEL, "class"), required=False)
    if value is not None and frame.shape[1] == 1 and isinstance(gold, pd.DataFrame):
        return read_gold(frame[value], None)
    rest = [column for column in frame.columns if column not in (task, value)]
    if len(rest) == 1 and (task is None) != (value is None):
        task, value = task or rest[0], value or rest[0]
    if task is None or value is None:
        raise table_error(frame, "true labels need a header with the columns 'task' and 'gold'")
    if not where(frame[value], lambda key: key != "").any():
        raise table_error(frame, "there are no true labels")
    return table_name(frame), frame[task], frame[value]


def with_gold(
    labels: Labels, name: str, ids: pd.Series, values: pd.Series, *, fixed: bool
) -> Labels:
    """`labels` with these true labels in place of any that their tasks had.

    A true class that no worker chose is added, unless the classes are `fixed`.
    """
    size = len(labels.tasks)
    (_, task), names = encode([labels.tasks.to_series(), ids], cell_text)
    (_, truth), classes = encode([pd.Series(labels.classes, dtype=object), values], label_key)
    for number in range(len(labels.classes), len(classes)):
        if label_key(classes[number]) in (*MISSING_WORDS, "-"):
            truth[truth == number] = -1
    known = (task >= 0) & (task < size)
    if len(task) and not known.any():
        raise InputError(
            f"{name}: none of its tasks ({listed(names[size:], 3)}) is among those labelled "
            f"({listed(labels.tasks[:3])}, ...)"
        )
    left_out(name, int((~known & (truth >= 0)).sum()), "true label", "of tasks not in the data")
    task, truth = task[known & (truth >= 0)], truth[known & (truth >= 0)]

    gold = labels.gold.copy()
    gold[task] = truth
    for row in np.flatnonzero(gold[task] != truth)[:1]:
        both = listed([classes[truth[row]], classes[gold[task[row]]]])
        raise InputError(f"{name}: task {listed([names[task[row]]])} has two true labels: {both}")

    new = [classes[number] for number in np.unique(truth[truth >= len(labels.classes)])]
    if not new:
        return replace(labels, gold=gold)
    unrelated = len(labels.classes) > 1 and (truth >= len(labels.classes)).all()
    is_too_many = len(labels.classes) + len(new) > MAX_CLASSES
    if labels.ticks is None and (fixed or unrelated or is_too_many):
        raise InputError(
            f"{name} has true labels outside the classes {listed(labels.classes)}: "
            f"{listed(new, 5)}. If these mean that there is none, pass them to --abstain"
        )
    if labels.ticks is None:
        notify(f"{name}: added to the classes {listed(new)}, which no worker chose")
    ordered = sort_classes([*labels.classes, *new])
    places = {label_key(value): place for place, value in enumerate(ordered)}
    moved = np.array([*(places.get(label_key(value), -1) for value in classes), -1], dtype=np.int32)
    return replace(labels, classes=ordered, label=moved[labels.label], gold=moved[gold])
