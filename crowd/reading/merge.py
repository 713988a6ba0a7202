"""From the answers of one or more sources to one numbered set of labels."""

import shlex
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bandits.arrays import Ints
from bandits.errors import InputError, notify
from bandits.tables import cell_text, counted, listed
from bandits.tables.limits import MAX_ROWS
from bandits.tables.originals import ABSENT, is_absent
from crowd.labels import UNNAMED, Labels, Ticks, id_index
from crowd.reading.answers import Answers, left_out
from crowd.reading.values import (
    MAX_CLASSES,
    MISSING_WORDS,
    distinct,
    encode,
    first_rows,
    repeats,
    sort_classes,
)
from crowd.spelling import label_key


def merge(sources: Sequence[Answers], declared: tuple[Any, ...], ticks: Ticks | None) -> Labels:
    """The sources' answers as one set, with no true labels yet."""
    name = ", ".join(dict.fromkeys(source.name for source in sources))
    if sum(len(source.row) for source in sources) > MAX_ROWS:
        raise InputError(f"{name}: the labels are past the limit of {MAX_ROWS:,}")
    row_tasks, tasks = encode((source.task for source in sources), cell_text)
    if not tasks:
        raise InputError(f"{name}: there are no tasks")
    classes = sort_classes(ticks.sets) if ticks else declared or _classes_seen(name, sources)
    task = np.concatenate([ids[source.row] for ids, source in zip(row_tasks, sources, strict=True)])
    label = np.concatenate([_class_numbers(source, classes) for source in sources])
    workers, worker = _workers(sources)

    for ids, source in zip(row_tasks, sources, strict=True):
        left_out(source.name, int((ids < 0).sum()), "row", "with no task id")
    left_out(name, int(((task >= 0) & (label < 0)).sum()), "row", "with no label")
    usable = (task >= 0) & (label >= 0)
    if not usable.all():
        task, worker, label = task[usable], worker[usable], label[usable]
    if workers:
        first = ~repeats(task, worker)
        left_out(name, int((~first).sum()), "label", "where a worker answered a task again")
        if not first.all():
            task, worker, label = task[first], worker[first], label[first]
        workers, worker = _active(name, workers, worker)

    gold = np.full(len(tasks), -1, dtype=np.int32)
    inputs = _inputs(sources, row_tasks, len(tasks))
    is_test = np.zeros(len(tasks), dtype=bool)
    for ids, source in zip(row_tasks, sources, strict=True):
        if source.is_test is not None:
            is_test[ids[source.is_test & (ids >= 0)]] = True
    return Labels(
        id_index(tasks),
        id_index(workers),
        classes,
        task,
        worker,
        label,
        gold,
        inputs,
        ticks,
        is_test,
    )


def _classes_seen(name: str, sources: Sequence[Answers]) -> tuple[Any, ...]:
    """Each class in its commonest spelling."""
    spellings: dict[object, Counter[Any]] = {}
    for source in sources:
        codes, values = distinct(source.label)
        counts = [*np.bincount(codes).tolist(), *[0] * len(source.classes)]
        for value, count in zip([*values, *source.classes], counts, strict=True):
            if (key := label_key(value)) != "":
                spellings.setdefault(key, Counter())[value] += count
            if len(spellings) > MAX_CLASSES:
                raise InputError(
                    f"{source.name}: the labels take more than {MAX_CLASSES} values, which is the "
                    f"limit on classes: {listed(values[:5])}, ... If they are free text, "
                    "name the right column with --label-column"
                )
    for key in sorted(MISSING_WORDS & spellings.keys()):
        notify(
            f"{name}: {listed(spellings[key])} counts as a class. If it means no answer, "
            f"pass --abstain {shlex.quote(str(next(iter(spellings[key]))))}"
        )
    # A tie goes to the shorter spelling, then to lower case, so that row order decides nothing.
    return sort_classes(
        max(counts, key=lambda value: (counts[value], -len(str(value)), str(value)))
        for counts in spellings.values()
    )


def _class_numbers(source: Answers, classes: tuple[Any, ...]) -> Ints:
    """Each answer's position among the classes, or -1 if it is empty."""
    known: dict[object, int] = dict.fromkeys(["", *MISSING_WORDS], -1)
    known |= {label_key(value): position for position, value in enumerate(classes)}
    codes, values = distinct(source.label)
    if strange := [value for value in values if label_key(value) not in known]:
        raise InputError(
            f"{source.name} has labels outside the classes {listed(classes)}: {listed(strange, 5)}"
        )
    return np.array([known[label_key(value)] for value in values], dtype=np.int32)[codes]


def _workers(sources: Sequence[Answers]) -> tuple[list[Any], Ints]:
    """The workers' ids, and each answer's position among them or -1."""
    columns = (
        pd.Series(pd.Categorical.from_codes(np.zeros(len(source.row), np.int8), [""]))
        if source.worker is None
        else source.worker
        for source in sources
    )
    coded, workers = encode(columns, cell_text)
    return workers, np.concatenate(coded)


def _active(name: str, workers: list[Any], worker: Ints) -> tuple[list[Any], Ints]:
    """Keep the workers who have a label, and make up one for each label that has no worker."""
    unnamed = worker < 0
    active = np.zeros(len(workers) + 1, dtype=bool)  # the spare last place takes the -1s
    active[worker] = True
    active = active[:-1]
    if active.all() and not unnamed.any():
        return workers, worker
    workers = [value for value, kept in zip(workers, active, strict=True) if kept]
    if not workers:
        return workers, worker
    worker = (np.cumsum(active, dtype=np.int32) - 1)[worker]
    if count := int(unnamed.sum()):
        notify(
            f"{name}: took {counted(count, 'label')} with no worker id to be by a new worker each"
        )
        worker[unnamed] = len(workers) + np.arange(count)
        workers += [UNNAMED.format(number) for number in range(len(workers), len(workers) + count)]
    return workers, worker


def _inputs(sources: Sequence[Answers], row_tasks: Sequence[Ints], size: int) -> pd.DataFrame:
    """Each task's inputs, from the first row that gives them."""
    columns: dict[str, Any] = {}
    keys: dict[str, Any] = {}
    for source, ids in zip(sources, row_tasks, strict=True):
        if source.inputs.empty:
            continue
        keys = source.inputs.attrs.get("keys", {}) | keys
        rows = first_rows(ids, size)
        present = np.flatnonzero(rows < len(ids))
        for name, column in source.inputs.items():
            blank = ABSENT if name in keys else ""
            cells = columns.setdefault(name, np.full(size, blank, dtype=object))
            vacant = present[
                [is_absent(cell) or (isinstance(cell, str) and not cell) for cell in cells[present]]
            ]
            cells[vacant] = column.iloc[rows[vacant]].to_numpy(dtype=object)
    inputs = pd.DataFrame(columns, index=pd.RangeIndex(size), dtype=object)
    inputs.attrs["keys"] = keys
    return inputs
