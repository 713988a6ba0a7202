"""Turn users' tasks and earlier labels into a campaign's `tasks` and `knowledge` notes."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bandits.arrays import Ints
from bandits.errors import InputError, notify
from bandits.tables import cell_text, counted
from crowd.jobs.live.state import State, storable
from crowd.knowledge import Knowledge
from crowd.labels import UNNAMED, Labels, id_index, is_unnamed
from crowd.model.fit import check_model
from crowd.reading import Data, read_labels


def read_tasks(
    data: Data | None,
    tasks: Iterable[Any] | None,
    classes: str | Iterable[Any] | None,
    model: str | None,
    ticks: bool | None,
) -> Labels:
    parts: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if isinstance(tasks, pd.DataFrame):
        raise InputError("tasks must be a list of ids: pass a DataFrame as data")
    if isinstance(tasks, str) or not isinstance(tasks, Iterable | None):
        raise InputError(f"tasks must be a list of ids, not {tasks!r}")
    if tasks is not None:
        parts.append(pd.DataFrame({"task": list(tasks)}))
    parts = [part for part in parts if part is not None]
    if not parts:
        raise InputError("no tasks given: list them, or name a file that does")
    labels = read_labels(parts, classes=classes, ticks=ticks, require_labels=False)
    check_model(model or "votes", labels)
    return labels


def tasks_note(state: State, labels: Labels, model: str) -> dict[str, Any]:
    """The tasks and answers of `labels` that `state` lacks."""
    numbers = _numbers(state, labels)
    new = numbers >= len(state.ids)
    inputs = {str(name): list(map(cell_text, cells[new])) for name, cells in labels.inputs.items()}
    _report("Found {} already in the campaign, and kept their inputs.", (~new).sum(), "task")
    _report("Added {} with a new id but an older one's inputs.", _lookalikes(state, inputs), "task")
    answers = _new_answers(state, labels, numbers, model)
    return {"ids": list(map(storable, labels.tasks[new])), "inputs": inputs, "answers": answers}


def _new_answers(state: State, labels: Labels, numbers: Ints, model: str) -> list[list[Any]]:
    """Each as [task number, worker or None, label]."""
    codes = (
        stored_classes(labels)
        if labels.ticks or not state.settings
        else list(map(state.stored, labels.classes))
    )
    # An id that the reader made up means nothing outside its own file.
    names = [None if is_unnamed(name) else storable(name) for name in labels.workers]
    rows = np.column_stack([numbers[labels.task], labels.worker, labels.label]).tolist()
    answers: list[list[Any]] = []
    unsure = 0
    for task, number, label in rows:
        worker, earlier = names[number] if number >= 0 else None, task < len(state.ids)
        if worker is None:
            unsure += earlier
            if model == "workers":
                worker = UNNAMED.format(len(state.task) + len(answers))
        elif earlier and state.has_answered(task, worker):
            continue
        answers.append([task, worker, codes[label]])
    _report("Left out {} that the campaign already has.", len(rows) - len(answers), "label")
    _report("Added {} with no worker id to earlier tasks; they may be repeats.", unsure, "label")
    return answers


def stored_classes(labels: Labels) -> list[Any]:
    """Each class as `State.stored` gives it."""
    if labels.ticks is None:
        return list(range(len(labels.classes)))
    return [said.nonzero()[0].tolist() for said in labels.said]


def _report(notice: str, count: int | np.integer[Any], noun: str) -> None:
    if count:
        notify(notice.format(counted(int(count), noun)))


def _lookalikes(state: State, inputs: dict[str, list[str]]) -> int:
    if not inputs.keys() <= state.inputs.keys():
        return 0
    earlier = set(zip(*(state.inputs[name] for name in inputs), strict=True))
    return sum(any(cells) and cells in earlier for cells in zip(*inputs.values(), strict=True))


def knowledge_note(labels: Labels, knowledge: Knowledge, state: State) -> dict[str, Any]:
    """`knowledge` of `labels`, by the numbers that its tasks have in `state` once it holds them."""
    numbers = _numbers(state, labels).tolist()
    newer = {"kinds": list(knowledge.kinds.items()), "threshold": knowledge.threshold}
    return {
        "known": [
            [
                numbers[task],
                knowledge.truth[task].squeeze().tolist(),
                bool(knowledge.is_typical[task]),
            ]
            for task in np.flatnonzero(knowledge.is_known)
        ],
        "pools": list(knowledge.pools.items()),
        "prices": list(knowledge.prices.items()),
        "scores": [
            [name, numbers[task], chances[task].squeeze().tolist()]
            for name, chances in knowledge.scores.items()
            for task in np.flatnonzero(~np.isnan(chances[:, 0, 0]))
        ],
    } | {name: value for name, value in newer.items() if value}  # an older file may keep its format


def _numbers(state: State, labels: Labels) -> Ints:
    numbers = np.array([state.numbers.get(cell_text(task), -1) for task in labels.tasks], int)
    numbers[numbers < 0] = len(state.ids) + np.arange((numbers < 0).sum())
    return numbers


def with_tasks_of(earlier: Labels, more: Labels) -> Labels:
    """A campaign's workers and tasks, with the new tasks and the true labels of `more`."""
    places = {cell_text(task): place for place, task in enumerate(earlier.tasks)}
    rows = [places.setdefault(cell_text(task), len(places)) for task in more.tasks]
    gold, is_test = np.full(len(places), -1, np.int32), np.zeros(len(places), bool)
    gold[rows], is_test[rows] = more.gold, more.is_test is not None and more.is_test
    job = {"tasks": id_index(list(places)), "workers": earlier.workers}
    return replace(more.with_answers(slice(0)), **job, gold=gold, is_test=is_test)
