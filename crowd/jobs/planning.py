"""Plan the next batch of labels."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, fraction, notify, whole
from bandits.tables import counted
from crowd.jobs import ticks
from crowd.jobs.aggregation import informed
from crowd.knowledge import Knowledge
from crowd.labels import Labels, beside
from crowd.limits import MAX_BUDGET, MAX_LABELS
from crowd.model.fit import Fit, fit
from crowd.policies.batch import Batch
from crowd.reading import Data, Knowing, read_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        calibrated_on: As for `Aggregation`.
    """

    tasks: pd.DataFrame
    budget: int
    before: float
    after: float
    reachable: bool
    ceiling: float
    calibrated_on: int = 0
    _batch: Batch | None = field(default=None, repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the expected accuracy against the size of this one batch."""
        from crowd.jobs.pictures import draw_plan

        budgets, gains = np.zeros(1, int), [0.0]
        if (batch := self._batch) is not None:
            most = min(max(3 * self.budget, 3 * len(self.tasks)), batch.most)
            budgets = np.union1d((most * np.linspace(0, 1, 25) ** 2).astype(int), [self.budget])
            gains = [batch.gain(batch.split(budget)) for budget in budgets.tolist()]
        accuracy = self.before + np.array(gains) / len(self.tasks)
        return draw_plan(ax, budgets, accuracy, self.budget, self.ceiling, self.calibrated_on)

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
    model: str | None = None,
    max_labels: int = 100,
    **knowing: Unpack[Knowing],
) -> Plan:
    """Spend `budget` more labels where they add most accuracy, or as few as reach `target`.

    Args:
        data: The labels so far, as for `read_labels`.
        max_labels: The most that a task may have in all.
        model, known, test_questions, annotators, scores: As for `aggregate`. Nothing is bought
            for a task whose answer is known.
    """
    if (budget is None) == (target is None):
        raise InputError("give either a budget (--budget) or a target accuracy (--target)")
    goal = None if target is None else fraction("target", target)
    budget = whole("budget", budget or 0, 0, MAX_BUDGET)
    cap = whole("max labels", max_labels, 1, MAX_LABELS)
    labels, model, knowledge = informed(read_labels(data, require_labels=False), model, knowing)
    before, worth, kinds = ticks.together(
        [_outlook(q, model, knowledge, cap) for q in ticks.questions(labels)]
    )
    closed, is_answered = knowledge.is_known, labels.answers_per_task() > 0
    if unused := int((closed & ~is_answered).sum()):
        notify(
            f"No worker has answered {counted(unused, 'known task')}, which therefore can neither "
            "grade nor calibrate: to use them, add them to the batch."
        )
    if labels.is_test is not None and labels.is_test.any():
        notify(f"The plan buys nothing for {counted(int(labels.is_test.sum()), 'test question')}.")
        closed |= labels.is_test
    if closed.any():
        worth = np.vstack([worth, np.where(np.arange(cap + 1) == 0, 0, -np.inf)])
        kinds = np.where(closed, len(worth) - 1, kinds)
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
    return Plan(
        tasks,
        int(extra.sum()),
        before,
        accuracy(split),
        reachable,
        ceiling,
        int((knowledge.is_typical & is_answered).sum()),
        batch,
    )


def _outlook(
    labels: Labels, model: str, knowledge: Knowledge, cap: int
) -> tuple[float, Floats, Ints]:
    """One question's expected accuracy now, and its `_worth`."""
    fitted = fit(model, labels, knowledge)
    chances, answers = fitted.probabilities(), labels.answers_per_task()
    confidence = chances.max(axis=1)
    doubt = 1 - confidence
    if knowledge.is_typical.any():
        # Calibrated doubt about a class that is not even second is mostly that everyone errs.
        second = np.partition(chances, -2, axis=1)[:, -2]
        doubt = second + np.maximum(doubt - second, 0) / (1 + answers)
    return float(confidence.mean()), *_worth(fitted, doubt, cap - answers, cap)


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
