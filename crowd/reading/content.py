"""What the tasks say: columns of text, and columns of numbers such as embeddings."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, notify
from bandits.tables import (
    Source,
    cell_text,
    counted,
    find_column,
    listed,
    read_table,
    table_name,
)
from crowd.content import Content
from crowd.defaults import INPUTS
from crowd.labels import Labels, id_index
from crowd.model.content.features import features_of
from crowd.reading import roles
from crowd.reading.content_columns import split_columns
from crowd.reading.task_rows import task_rows


def is_inputs(source: object) -> bool:
    return isinstance(source, str) and source == INPUTS and not Path(source).is_file()


def with_features(
    source: Source | None, labels: Labels, may_add: bool = False
) -> tuple[Labels, Floats | None]:
    """As `read_content`, but with the [task, feature] that a model learns from, or None."""
    if source is None:
        return labels, None
    labels, content = read_content(source, labels, may_add)
    return labels, features_of(content)


def read_content(source: Source, labels: Labels, may_add: bool = False) -> tuple[Labels, Content]:
    """The job, and its tasks' content from a table or from their own inputs.

    Args:
        may_add: Whether tasks that only the table has join the job. Its texts then become inputs.
    """
    if is_inputs(source):
        return labels, content_of_inputs(labels)
    frame = read_table(source, expect=("task", "text"), keep_floats=True)
    name, key = table_name(frame), find_column(frame, (*roles.TASK, "id"))
    if frame.empty:
        raise InputError(f"{name}: it is empty")
    frame = _each_task_once(frame, key)
    ids, frame = frame[key].tolist(), frame.drop(columns=key)
    texts, numbers, columns = split_columns(frame, name)
    if may_add:
        labels = _with_tasks(labels, ids, name)
    rows = np.full(len(labels.tasks), -1)
    places = task_rows(name, ids, labels)
    rows[places[places >= 0]] = np.flatnonzero(places >= 0)
    texts = texts.reset_index(drop=True).reindex(rows, fill_value="")
    if may_add:
        labels = replace(labels, inputs=_filled(labels.inputs, texts))
    numbers = np.where(rows[:, None] < 0, np.nan, numbers[rows])
    return labels, _checked(Content(_joined(texts), numbers, columns), labels, name)


def content_of_inputs(labels: Labels) -> Content:
    if labels.inputs.columns.empty:
        raise InputError("the data carries no inputs to learn from: give --content a file")
    frame = labels.inputs.set_axis(range(1, len(labels.tasks) + 1))
    texts, numbers, _ = split_columns(frame, "the inputs", is_strict=False)
    return _checked(Content(_joined(texts), numbers), labels, "the inputs")


def _each_task_once(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    ids = frame[key].map(cell_text)
    for row in frame.index[ids == ""][:1]:
        raise InputError(f"{table_name(frame)}, row {row}: it names no task")
    if not (is_repeat := ids.duplicated().to_numpy()).any():
        return frame
    twice = frame[ids.duplicated(keep=False).to_numpy()].map(lambda cell: str(cell).strip())
    if len(differing := twice.drop_duplicates()[key].pipe(lambda own: own[own.duplicated()])):
        raise InputError(
            f"{table_name(frame)}, row {differing.index[0]}: task {listed(differing[:1])} is "
            "listed again, with other content"
        )
    notify(f"{table_name(frame)}: left out {counted(int(is_repeat.sum()), 'duplicate row')}.")
    return frame[~is_repeat]


def _with_tasks(labels: Labels, ids: list[Any], name: str) -> Labels:
    known = set(map(cell_text, labels.tasks))
    new = [task for task in ids if cell_text(task) not in known]
    unlisted = {_plain(task): task for task in known - set(map(cell_text, ids))}
    for task in (task for task in (new if unlisted else ()) if _plain(task) in unlisted):
        raise InputError(
            f"{name}: its task {listed([task])} looks like the data's "
            f"{listed([unlisted[_plain(task)]])}: write the ids alike"
        )
    if len(new) in (0, len(ids)):  # with no task in common, it is of another job
        return labels
    notify(f"{name}: added {counted(len(new), 'unknown task')}, with no answer: {listed(new, 3)}")
    tasks, more = id_index([*labels.tasks, *new]), (0, len(new))
    return replace(
        labels,
        tasks=tasks,
        gold=np.pad(labels.gold, more, constant_values=-1),
        inputs=labels.inputs.reset_index(drop=True).reindex(range(len(tasks)), fill_value=""),
        is_test=None if labels.is_test is None else np.pad(labels.is_test, more),
    )


def _plain(task: object) -> str:
    """An id without what a spreadsheet may have added or dropped."""
    return cell_text(task).casefold().removesuffix(".0").lstrip("0")


def _filled(inputs: pd.DataFrame, texts: pd.DataFrame) -> pd.DataFrame:
    """So that whoever gets a task can be shown it."""
    inputs = inputs.copy()
    for column, cells in texts.set_axis(inputs.index).items():
        own = inputs[column].astype(object) if column in inputs else cells
        inputs[column] = own.where(own.map(cell_text) != "", cells)
    return inputs


def _joined(texts: pd.DataFrame) -> list[str]:
    if texts.columns.empty:
        return [""] * len(texts)
    return [
        " ".join(cells).strip() for cells in zip(*(texts[c].tolist() for c in texts), strict=True)
    ]


def _checked(content: Content, labels: Labels, name: str) -> Content:
    texts, is_missing = pd.Series(content.texts, dtype=object), content.is_missing
    if is_missing.all():
        raise InputError(f"{name}: the content of every task is empty")
    if is_missing.any():
        notify(
            f"{name}: the content of {counted(int(is_missing.sum()), 'task')} is missing or empty, "
            f"so only answers can label them: {listed(labels.tasks[is_missing], 3)}"
        )
    keys = pd.DataFrame({"text": texts, "numbers": _fingerprints(content.numbers)})
    if (is_copy := keys.duplicated().to_numpy() & ~is_missing).any():
        notify(
            f"{name}: the content of {counted(int(is_copy.sum()), 'task')} duplicates another's, "
            f"so they are predicted alike: {listed(labels.tasks[is_copy], 3)}"
        )
    return content


def _fingerprints(numbers: Floats) -> Ints:
    return np.array(
        [hash(row.tobytes()) for row in numbers] if numbers.size else [0] * len(numbers)
    )
