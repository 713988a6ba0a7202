"""A labelling job's answers, coded as integers."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bandits.arrays import Bools, Ints

NO, YES = "no", "yes"
UNNAMED = "(unnamed {})"
"""The id made up for the worker of a label that names none, where others do."""


def is_unnamed(worker: object) -> bool:
    return str(worker).startswith(UNNAMED.partition("{")[0])


@dataclass(frozen=True)
class Ticks:
    """A tick-all-that-apply question: its options, and those in each class of its `Labels`."""

    options: tuple[str, ...]
    sets: dict[str, tuple[str, ...]]

    def of(self, value: Any) -> tuple[str, ...]:
        """What is ticked in a class."""
        return self.sets.get(value, (value,))


@dataclass(frozen=True, eq=False)
class Labels:
    """Answer `i` gave `classes[label[i]]` to `tasks[task[i]]`, and came from `workers[worker[i]]`.

    Attributes:
        tasks: Task ids in order of first mention, those with no answer included.
        workers: Worker ids. Empty where the source names none, and `worker` is then all -1.
        classes: The label values, sorted. Of two classes, the second is "yes" to a Beta prior.
        task, worker, label: One int32 entry an answer. No (task, worker) pair occurs twice.
        gold: Each task's true class, or -1 where it is unknown.
        inputs: What workers were shown, one row a task, under the names needed to upload it.
        ticks: None, unless several options may be ticked. Each set of ticks is then a class.
        is_test: Which tasks the platform uses to test workers, or None if that is not known.
    """

    tasks: pd.Index
    workers: pd.Index
    classes: tuple[Any, ...]
    task: Ints
    worker: Ints
    label: Ints
    gold: Ints
    inputs: pd.DataFrame
    ticks: Ticks | None = None
    is_test: Bools | None = None

    @property
    def said(self) -> Ints:
        """[class, question], what each class answers. With ticks, each option is a question."""
        if (ticks := self.ticks) is None:
            return np.arange(len(self.classes), dtype=np.int32)[:, None]
        ticked = [option in ticks.of(value) for value in self.classes for option in ticks.options]
        return np.array(ticked, np.int32).reshape(-1, len(ticks.options))

    @property
    def is_sayable(self) -> Bools:
        """[class]. One that only a true label has may tick something that is not an option."""
        if (ticks := self.ticks) is None:
            return np.ones(len(self.classes), bool)
        return np.array([set(ticks.of(value)) <= set(ticks.options) for value in self.classes])

    def questions(self) -> list["Labels"]:
        """The yes/no question of each option, or just this job if it has no ticks."""
        if self.ticks is None:
            return [self]
        asked = replace(self, classes=(NO, YES), gold=np.full_like(self.gold, -1), ticks=None)
        return [replace(asked, label=said[self.label]) for said in self.said.T]

    def votes(self) -> Ints:
        """How many answers gave each class to each task, as [task, class]."""
        return count_votes(self.task, self.label, len(self.tasks), len(self.classes))

    def answers_per_task(self) -> Ints:
        return np.bincount(self.task, minlength=len(self.tasks))

    def shuffled(self) -> Ints:
        """Every task, in an order that looks random and depends on their ids alone."""
        ids = self.tasks.astype(str).to_numpy(object)
        return np.argsort(pd.util.hash_array(ids, categorize=False))

    def to_frame(self) -> pd.DataFrame:
        """Columns `task`, `worker` and `label`, then the inputs.

        There is a row for each answer, and one with no label for each task that has none.
        """
        unseen = np.flatnonzero(self.answers_per_task() == 0)
        task = np.append(self.task, unseen)

        def spelled(codes: Ints, values: Iterable[Any]) -> pd.Series:
            known = pd.Series([*values, None], dtype=object).to_numpy()
            return pd.Series(known[np.append(codes, np.full(len(unseen), -1))], dtype=object)

        worker, label = spelled(self.worker, self.workers), spelled(self.label, self.classes)
        own = pd.DataFrame({"task": self.tasks[task], "worker": worker, "label": label})
        return beside(own, self.inputs.iloc[task])

    def with_answers(self, rows: Ints | Bools | slice) -> "Labels":
        """The same job with only these answers."""
        return replace(self, task=self.task[rows], worker=self.worker[rows], label=self.label[rows])

    def only(self, keep: Bools) -> "Labels":
        """The same job with only the tasks that `keep` marks."""
        rows = keep[self.task]
        return replace(
            self,
            tasks=self.tasks[keep],
            task=(keep.cumsum() - 1).astype(np.int32)[self.task[rows]],
            worker=self.worker[rows],
            label=self.label[rows],
            gold=self.gold[keep],
            inputs=self.inputs[keep],
            is_test=None if self.is_test is None else self.is_test[keep],
        )


def count_votes(task: Ints, label: Ints, tasks: int, classes: int) -> Ints:
    cells = task.astype(np.int64) * classes + label
    return np.bincount(cells, minlength=tasks * classes).reshape(tasks, classes)


def beside(own: pd.DataFrame, inputs: pd.DataFrame) -> pd.DataFrame:
    """Our columns and then, row for row, the tasks' inputs, renamed where a name is taken."""
    joined, keys = own.copy(), {}
    for given, cells in inputs.items():
        name = given
        while name in joined:
            name = f"{name}_input"
        # An input from JSON goes back where it was, and as it was.
        if path := inputs.attrs.get("keys", {}).get(given):
            keys[name] = path if name == given else (name,)
        joined[name] = pd.Series(cells.to_numpy(), own.index, object if path else None)
    joined.attrs["keys"] = keys
    return joined


def id_index(ids: list[Any]) -> pd.Index:
    """Ids as they are: pandas would turn a mix of integers and floats into floats."""
    whole = set(map(type, ids)) == {int}
    return pd.Index(ids, dtype=None if whole else object, tupleize_cols=False)
