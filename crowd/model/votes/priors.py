"""Beta priors, as rows of (α, β, d): their posteriors, their grouping, and their fit to history."""

from weakref import WeakKeyDictionary

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.errors import notify
from bandits.kernel.beta import chance_above
from bandits.kernel.groups import group
from crowd.problem import Problem

Votes = float | Floats | Ints

MAX_GROUPS = 64
_STRENGTHS = 0.1, 100.0
_GROUPS: WeakKeyDictionary[Problem, tuple[Floats, Ints]] = WeakKeyDictionary()


def chance_of_yes(priors: Floats, yes: Votes = 0, no: Votes = 0) -> Floats:
    """P(θ > d) after these votes."""
    return chance_above(priors[..., 0] + yes, priors[..., 1] + no, priors[..., 2])


def groups_of(problem: Problem) -> tuple[Floats, Ints]:
    """The few priors that are solved, and the one that stands for each of the problem's."""
    if problem not in _GROUPS:
        _GROUPS[problem] = group_priors(problem.priors)
    return _GROUPS[problem]


def group_priors(priors: Floats) -> tuple[Floats, Ints]:
    """At most MAX_GROUPS priors to stand for all of them, and the one that stands for each."""
    return group(priors, MAX_GROUPS, _features)


def _features(priors: Floats) -> Floats:
    """What a task's worth depends on: how sure it is, and how far a label or two would move it."""
    alpha, beta, _ = priors.T
    moved = [chance_of_yes(priors, *votes) for votes in ((0, 0), (2, 0), (0, 2))]
    return np.column_stack([*moved, alpha / (alpha + beta)])


def fit_by_moments(votes: Ints) -> tuple[float, float]:
    """The Beta whose mean and variance are those of the tasks' shares of yes."""
    shares = votes[:, 1] / votes.sum(axis=1)
    margin = 0.5 / (
        votes.sum() + 1
    )  # a unanimous history does not make the other answer impossible
    mean = float(np.clip(shares.mean(), margin, 1 - margin))
    variance = float(shares.var())
    wanted = mean * (1 - mean) / variance - 1 if variance > 0 else np.inf
    strength = float(np.clip(wanted, *_STRENGTHS))
    if strength != wanted:
        notify(
            f"The history varies too {'little' if wanted > strength else 'much'} for a Beta prior "
            f"to fit it, so the prior keeps its mean and has the weight of {strength:g} labels."
        )
    return mean * strength, (1 - mean) * strength
