"""Plan the next batch of labels."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, fraction, notify, whole
from bandits.tables import counted
from crowd.jobs import ticks
from crowd.labels import Labels, beside
from crowd.limits import MAX_BUDGET, MAX_LABELS
from crowd.model.fit import Fit, check_model, fit
from crowd.policies.batch import Batch
from crowd.reading import Data, read_labels


@dataclass(frozen=True, eq=False)
class Plan:
    """How many more labels to buy for each task.

    Attributes:
        tasks: Columns `task` and `extra`, then the tasks' inputs.
        budget: The labels that it buys in all.
        before, after: The accuracy that the model expects now, and once they are in. Where
            several options may be ticked, it is that of the yes or no for each option.
        reachable: False if no budget reaches the target. The plan then buys nothing.
        ceiling: The accuracy that an unlimited budget would reach.
    """

    tasks: pd.DataFrame
    budget: int
    before: float
    after: float
    reachable: bool
    ceiling: float

    def to_upload(self, row_per_label: bool = False) -> pd.DataFrame:
        """The tasks that get labels: one row each, or one row for each label to buy."""
        wanted = self.tasks[self.tasks["extra"] > 0]
        if row_per_label:
            wanted = wanted.loc[wanted.index.repeat(wanted["extra"])].assign(extra=1)
        return wanted.reset_index(drop=True)


def plan(
    data: Data,
    budget: int | None = None,
    *,
    target: float | None = None,
    model: str = "votes",
    max_labels: int = 100,
) -> Plan:
    """Spend `budget` more labels where they add most accuracy, or as few as reach `target`.

    Args:
        data: The labels so far, as for `read_labels`.
        max_labels: The most that a task may have in all.
    """
    if (budget is None) == (target is None):
        raise InputError("give either a budget (--budget) or a target accuracy (--target)")
    goal = None if target is None else fraction("target", target)
    budget = whole("budget", budget or 0, 0, MAX_BUDGET)
    cap = whole("max labels", max_labels, 1, MAX_LABELS)
    check_model(model)
    labels = read_labels(data, require_labels=False)
    before, worth, kinds = ticks.together(
        [_outlook(q, model, cap) for q in ticks.questions(labels)]
    )
    if labels.is_test is not None and labels.is_test.any():
        notify(f"The plan buys nothing for {counted(int(labels.is_test.sum()), 'test question')}.")
        worth = np.vstack([worth, np.where(np.arange(cap + 1) == 0, 0, -np.inf)])
        kinds = np.where(labels.is_test, len(worth) - 1, kinds)
    # Among equal tasks the first are served, and the order of a file's rows must not decide that.
    order = np.argsort(
        pd.util.hash_array(labels.tasks.astype(str).to_numpy(object), categorize=False)
    )
    batch = Batch(worth, kinds[order])

    def accuracy(split: Ints) -> float:
        return before + batch.gain(split) / len(kinds)

    ceiling = accuracy(batch.split(batch.most))
    reachable = goal is None or goal <= ceiling
    if goal is not None and reachable:
        budget = bisect_left(range(batch.most), goal, key=lambda n: accuracy(batch.split(n)))
    split = batch.split(budget)
    extra = split[np.argsort(order)]
    if extra.sum() < budget:
        notify(
            f"The plan buys {extra.sum():,} labels of {budget:,}: more would buy nothing, "
            f"at up to {cap} labels a task."
        )
    tasks = beside(pd.DataFrame({"task": labels.tasks, "extra": extra}), labels.inputs)
    return Plan(tasks, int(extra.sum()), before, accuracy(split), reachable, ceiling)


def _outlook(labels: Labels, model: str, cap: int) -> tuple[float, Floats, Ints]:
    """One question's expected accuracy now, and its `_worth`."""
    fitted = fit(model, labels)
    confidence = fitted.probabilities().max(axis=1)
    room = cap - labels.answers_per_task()
    return float(confidence.mean()), *_worth(fitted, 1 - confidence, room, cap)


def _worth(fitted: Fit, doubt: Floats, room: Ints, cap: int) -> tuple[Floats, Ints]:
    """What z more labels add to a task's chance of being right, as [kind, z], and the kinds.

    All of a task's doubt is taken to fade as that between its top two classes does.
    """
    fading, kinds = fitted.outlook(cap)
    # Tasks of one kind whose doubts are within 4% of each other are planned alike.
    keys = kinds * 1000 + np.rint(-25 * np.log(np.maximum(doubt, 1e-12))).astype(int)
    _, first, alike = np.unique(keys, return_index=True, return_inverse=True)
    removed = (1 - fading / fading[:, :1])[kinds[first]]
    worth = removed * (np.bincount(alike, doubt) / np.bincount(alike))[:, None]
    worth[np.arange(cap + 1) > np.maximum(room[first, None], 0)] = -np.inf
    return worth, alike
