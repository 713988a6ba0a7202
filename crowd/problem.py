"""The crowdsourcing problem of the thesis's chapter 4."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, beta_prior, fraction, number, positive, whole
from bandits.kernel.beta import chance_above
from bandits.kernel.checks import one_or_each
from bandits.kernel.groups import group
from crowd.limits import MAX_BUDGET, MAX_GROUPS, MAX_LABELS, MAX_TASKS


@dataclass(frozen=True, eq=False)
class Problem:
    """Binary tasks, each answered "yes" with its own unknown probability θ.

    Workers arrive as a Poisson process, take one task each, and answer after an exponential
    time. A task is truly "yes" if θ is above its threshold.

    Attributes:
        tasks: How many there are, K.
        budget: How many workers may be hired, U.
        prior: The (α, β) of θ's Beta prior. Each is a number, or an array with one for each task.
        threshold: d, a number or an array with one for each task.
        arrival_rate: Workers who arrive in a unit of time, r.
        work_rate: One over a worker's mean time on a task, μ.
        max_labels: The most workers that one task may get; by default as many as are of any use.
        deadline: T. Answers still out at this time are paid for and lost.
    """

    tasks: int
    budget: int
    prior: tuple[ArrayLike, ArrayLike] = (1.0, 1.0)
    threshold: ArrayLike = 0.5
    arrival_rate: float = 0.1
    work_rate: float = 0.4
    max_labels: int | None = None
    deadline: float | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "tasks": whole("tasks", self.tasks, 1, MAX_TASKS),
            "budget": whole("budget", self.budget, 0, MAX_BUDGET),
            "arrival_rate": positive("arrival rate", self.arrival_rate, 10**12),
            "work_rate": positive("work rate", self.work_rate, 10**12),
        }
        if self.max_labels is not None:
            checked["max_labels"] = whole("max labels", self.max_labels, 1, MAX_LABELS)
        if self.deadline is not None:
            checked["deadline"] = positive("deadline", self.deadline)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if not 1e-9 <= self.arrival_rate / self.work_rate <= 1e9:
            raise InputError("arrival rate and work rate must be within 10^9 times each other")
        priors = self.priors
        for alpha, beta, threshold in (priors.min(axis=0), priors.max(axis=0)):  # NaN shows in both
            beta_prior((float(alpha), float(beta)))
            number("threshold", fraction("threshold", float(threshold)), 1e-12)

    @cached_property
    def priors(self) -> Floats:
        """Rows of (α, β, d): one for each task, or a single one that they share."""
        try:
            alpha, beta = self.prior
            columns = [np.asarray(column, float) for column in (alpha, beta, self.threshold)]
        except (TypeError, ValueError):
            raise InputError("prior must be (alpha, beta), and threshold a number") from None
        for name, column in zip(("alpha", "beta", "threshold"), columns, strict=True):
            one_or_each(name, column, "task", self.tasks)
        return np.column_stack(np.broadcast_arrays(*columns))

    @cached_property
    def groups(self) -> tuple[Floats, Ints]:
        """The few priors that are solved, and the one that stands for each row of `priors`."""
        return group_priors(self.priors)

    def settings(self) -> dict[str, Any]:
        """The problem in plain values."""
        priors = self.priors
        alpha, beta, threshold = priors[0].tolist()
        same = (priors == priors[0]).all(axis=0)
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "prior": [alpha, beta] if same[:2].all() else "by task",
            "threshold": threshold if same[2] else "by task",
        }


def group_priors(priors: Floats) -> tuple[Floats, Ints]:
    """At most MAX_GROUPS priors to stand for all of them, and the one that stands for each."""
    return group(priors, MAX_GROUPS, _features)


def _features(priors: Floats) -> Floats:
    """What a task's worth depends on: how sure it is, and how far a label or two would move it."""
    alpha, beta, threshold = priors.T
    moved = [
        chance_above(alpha + yes, beta + no, threshold) for yes, no in ((0, 0), (2, 0), (0, 2))
    ]
    return np.column_stack([*moved, alpha / (alpha + beta)])
