"""Each run sets its own tasks aside as history, and fits its own prior to them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.errors import InputError, notify, whole
from bandits.experiments.runner import Experiment
from crowd.experiments.recorded import drawn_tasks
from crowd.labels import Labels
from crowd.model.votes.priors import fit_by_moments, fit_to_truth
from crowd.problem import group_priors

FITTED = -4.0
"""Stands for the fitted α, β or d in a task's prior. Whatever is added to it is added to that."""

_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Split:
    """How a run divides the tasks.

    Attributes:
        usable, known: [task], whether it can serve as history, and whether it has a true label.
        history: How many of the usable ones are set aside.
        tasks: How many of the known ones are replayed, or None for all but the history.
        is_graded: Whether the history comes with its true labels.
    """

    usable: Bools
    known: Bools
    history: int
    tasks: int | None
    is_graded: bool

    def draw(self, seed: int, first: int, last: int) -> tuple[Ints, Ints]:
        """The history and the tasks to replay, each as [run, task]."""
        order = drawn_tasks(len(self.known), len(self.known), seed, first, last)
        kept = _first(self.known[order], self.tasks or 1)  # so that there is something to score
        aside = _first(self.usable[order] & ~kept, self.history)
        replayed = order[kept if self.tasks else ~aside].reshape(len(order), -1)
        if (
            self.is_graded and not self.known.all()
        ):  # or a task's place would hint at having a truth
            again = drawn_tasks(size := replayed.shape[1], size, seed, -last, -first)[::-1]
            replayed = np.take_along_axis(replayed, again, axis=1)
        return order[aside].reshape(len(order), -1), replayed


def _first(marked: Bools, count: int) -> Bools:
    return marked & (marked.cumsum(axis=1) <= count)


def new_split(labels: Labels, history: int, tasks: int | None, is_graded: bool = False) -> Split:
    known = labels.gold >= 0
    usable = (labels.answers_per_task() > 0) & (known | (not is_graded))
    if usable.sum() < 2:
        needed = "votes and a true label" if is_graded else "votes"
        raise InputError(f"a history needs at least two tasks with {needed}")
    history = whole("history", history, 1, int(usable.sum()) - 1)
    if tasks is not None:
        tasks = whole("tasks", tasks, 1, min(int(known.sum()), int(usable.sum()) - history))
    return Split(usable, known, history, tasks, is_graded)


class History:
    """The priors of every run. `priors` is [task, α | β | d], or one row for all, with FITTED.

    To fit a threshold, a run sees the true labels of its history, and of no other task.

    Attributes:
        fitted: [run, α | β | d].
        typical: `priors` under the median of each of those.
        stand_ins: The few priors that the policies get tables for.
    """

    def __init__(
        self, split: Split, labels: Labels, priors: Floats, experiment: Experiment
    ) -> None:
        votes, gold = labels.votes(), labels.gold
        self.split, self._priors = split, np.broadcast_to(priors, (len(votes), 3))
        size, seed, runs = _CELLS // len(votes) + 1, experiment.seed, experiment.runs
        aside = (split.draw(seed, at, min(at + size, runs))[0] for at in range(0, runs, size))
        if not split.is_graded:
            self.fitted = _by_moments(votes[tasks] for tasks in aside)
        else:
            self.fitted = np.concatenate([fit_to_truth(votes[t], gold[t]) for t in aside])
        self.typical = _with_fitted(priors, np.median(self.fitted, axis=0)[None, None])[0]
        central, kinds = group_priors(self.typical)
        few = priors[[(self.typical == row).all(axis=1).argmax() for row in central]]
        every = _with_fitted(few, self.fitted[:, None])
        self.stand_ins, groups = group_priors(every.reshape(-1, 3))
        self._groups = groups.reshape(every.shape[:2])
        self._kinds = np.broadcast_to(kinds, len(votes))

    def runs(self, seed: int, first: int, last: int) -> tuple[Ints, Ints, Floats]:
        """By [run, task]: the tasks to replay, their rows of `stand_ins`, and their own priors."""
        drawn = self.split.draw(seed, first, last)[1]
        groups = np.take_along_axis(self._groups[first:last], self._kinds[drawn], axis=1)
        return drawn, groups, _with_fitted(self._priors[drawn], self.fitted[first:last, None])


def _with_fitted(priors: Floats, fitted: Floats) -> Floats:
    return np.where(priors < 0, priors - FITTED + fitted, priors)


def _by_moments(histories: Iterable[Ints]) -> Floats:
    fitted, wanted = map(np.concatenate, zip(*map(fit_by_moments, histories), strict=True))
    weight, runs = fitted.sum(axis=1), len(fitted)
    for word, clipped in (("little", wanted > weight + 1e-9), ("much", wanted < weight - 1e-9)):
        if clipped.any():
            notify(
                f"In {clipped.sum():,} of {runs:,} runs the history varies too {word} for a Beta "
                "prior to fit it, so the prior keeps its mean and has the weight of "
                f"{weight[clipped][0]:g} labels."
            )
    return np.pad(fitted, ((0, 0), (0, 1)))  # no threshold is FITTED
