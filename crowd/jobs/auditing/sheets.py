"""The sheet on which an expert labels tasks blind, written and read back."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bandits.arrays import Ints
from bandits.errors import InputError
from bandits.tables import Source, cell_text, find_column, read_table, table_name
from crowd.labels import Labels, beside
from crowd.reading.known import answers_in


def blank_sheet(labels: Labels, tasks: Ints, column: str, stamps: Any) -> pd.DataFrame:
    """These tasks, an empty `label`, a `column` that records what was drawn, and their inputs."""
    own = {"task": labels.tasks[tasks], "label": None, column: stamps}
    return beside(pd.DataFrame(own), labels.inputs.iloc[tasks])


def digest(parts: Iterable[Any]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:8]


class Filled(NamedTuple):
    """A sheet's rows: the ids and stamps as text, and [row, question] the true classes or −1."""

    name: str
    ids: list[str]
    stamps: list[str]
    truth: Ints


def read_sheet(sheet: Source, labels: Labels, column: str) -> Filled:
    frame = read_table(sheet, expect=("task", "label", column))
    name, ids = table_name(frame), frame[find_column(frame, "task")].map(cell_text)
    answers = frame[find_column(frame, ("label", "truth", "gold"))]
    truth = np.full((len(frame), labels.said.shape[1]), -1, np.int32)
    for place, (row, value) in enumerate(answers.items()):
        try:
            truth[place] = answers_in(value, labels) if cell_text(value) else -1
        except InputError as error:
            raise InputError(f"{name}, row {row}: {error}") from None
    stamps = frame[column].map(cell_text).tolist() if column in frame else [""] * len(frame)
    return Filled(name, _restored(ids.tolist(), labels), stamps, truth)


def _restored(ids: list[str], labels: Labels) -> list[str]:
    """With the zeros that a spreadsheet drops from an id such as 007, if only one id fits."""
    own = set(map(cell_text, labels.tasks))
    bare = pd.Series(
        {task: task.lstrip("0") or "0" for task in own if task.isdigit()}, dtype=object
    )
    padded = {short: task for task, short in bare.drop_duplicates(keep=False).items()}
    return [task if task in own else padded.get(task, task) for task in ids]


def check_filled(sheets: Sequence[Filled]) -> None:
    if not any((sheet.truth >= 0).any() for sheet in sheets):
        raise InputError(f"{sheets[0].name}: the column 'label' is not filled in")
