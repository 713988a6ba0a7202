"""The votes model on a requester's own labels, under a Dirichlet prior worth two labels.

With two classes that is Beta(1, 1). A task's true class is the one that most workers would give.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import gammainc, gammaln

from bandits.arrays import Floats, Ints
from crowd.defaults import UNIFORM
from crowd.labels import Labels, count_votes
from crowd.limits import MAX_BUDGET
from crowd.model.outcomes import Ballots
from crowd.model.posterior import VOTES, Posterior
from crowd.model.states import TaskStates
from crowd.model.votes.lattice import new_lattice
from crowd.model.votes.priors import chance_of_yes
from crowd.model.votes.states import policy_times, vote_states
from crowd.problem import Problem

_UNIFORM = np.array(UNIFORM)


class VotesFit:
    """One question of a `Fit`."""

    strengths = np.ones(1)

    def __init__(self, labels: Labels) -> None:
        self.labels, self.votes = labels, labels.votes()

    def probabilities(self) -> Floats:
        votes = self.votes
        if votes.shape[1] == 2:
            return chance_of_yes(_UNIFORM, votes, votes[:, ::-1])
        return _chance_of_largest(votes + 2 / votes.shape[1])

    def reliability(self) -> Floats:
        """The share of a worker's answers that the other workers' majority bears out."""
        labels, votes = self.labels, self.votes
        second, top = np.sort(votes, axis=1)[:, -2:][labels.task].T
        own = votes[labels.task, labels.label]
        rival = np.where(own == top, second, top)
        checked = (own - 1 + rival > 0) & (labels.worker >= 0)
        agreed = (1 + np.sign(own - 1 - rival)[checked]) / 2
        right, total = (
            np.bincount(labels.worker[checked], weights, len(labels.workers))
            for weights in (agreed, None)
        )
        return np.where(total > 0, right / np.maximum(total, 1), np.nan)

    def ballots(self) -> Ballots:
        votes = np.array([self.votes, 0 * self.votes], float)  # all are taken for people
        return Ballots(votes, votes)

    def posterior(self) -> Posterior:
        """Every answer is one vote, whoever gives it."""
        votes, zero = self.votes[None].astype(float), np.zeros(1, np.int64)
        same, counts = np.eye(votes.shape[2])[None, None], self.labels.answers_per_task()[None]
        said = self.labels.said
        return Posterior(
            0 * votes,
            votes[None],
            np.ones((1, 1)),
            np.zeros((1, 1)),
            same,
            counts,
            zero,
            said,
            VOTES,
        )


@dataclass(frozen=True)
class VotesTask:
    """The thesis's task, for any budget and at its rates. See `model.fit.TaskModel`."""

    cap: int
    is_binary: bool

    @property
    def steps(self) -> tuple[Ints, Ints]:
        return np.zeros(1, np.int64), np.zeros(1, np.int64)  # a place counts the answers too

    def budget_price(self, answers: Ints, places: Ints, money: float) -> float:
        return 0.0

    def states(self, price: float, depth: int | None) -> TaskStates:
        states = _states(self.cap, self.is_binary)
        return states if depth is None else replace(states, depth=depth)

    def outlook(self, answers: Ints, places: Ints) -> tuple[Ints, Floats, Ints]:
        lattice = new_lattice(self.cap, self.is_binary)
        held, kinds = np.unique(np.minimum(places, len(lattice.labels) - 1), return_inverse=True)
        no, yes = lattice.labels - lattice.yes, lattice.yes
        chance, (after_no, after_yes) = (1 + yes) / (2 + lattice.labels), lattice.children.T
        doubt = np.minimum(chance_of_yes(_UNIFORM, yes, no), chance_of_yes(_UNIFORM, no, yes))
        doubts = []
        for _ in range(self.cap + 1):
            doubts.append(doubt[held])
            doubt = (1 - chance) * doubt[after_no] + chance * doubt[after_yes]
        return np.arange(self.cap + 1)[:, None], np.column_stack(doubts), kinds


@lru_cache(maxsize=4)
def _states(cap: int, binary: bool) -> TaskStates:
    problem = Problem(1, MAX_BUDGET)
    return vote_states(
        problem, _UNIFORM[None], new_lattice(cap, binary), policy_times(problem, cap)
    )


def _chance_of_largest(shapes: Floats) -> Floats:
    """The chance that each part of a Dirichlet is the largest, for each row of shapes.

    The parts are in the order of independent Gammas, so part c's chance is the integral of
    f_c / F_c times the product of every F. The trapezoid rule in log x converges very fast on it.
    """
    values, codes = np.unique(shapes, return_inverse=True)
    codes, most = codes.reshape(shapes.shape), values[-1]
    step = np.clip(0.5 / np.sqrt(most), 1e-3, 0.1)
    log_x = np.arange(-12, np.log(most + 10 * np.sqrt(most) + 30), step)
    log_below = np.log(np.maximum(gammainc(values[:, None], np.exp(log_x)), 1e-300))
    ratio = np.exp(values[:, None] * log_x - np.exp(log_x) - gammaln(values)[:, None] - log_below)
    chances = np.empty(shapes.shape)
    for rows in np.array_split(np.arange(len(shapes)), 1 + len(shapes) * len(log_x) // 2**22):
        owner = np.repeat(np.arange(len(rows)), shapes.shape[1])
        held = count_votes(owner, codes[rows].ravel(), len(rows), len(values))
        chances[rows] = np.take_along_axis(np.exp(held @ log_below) @ ratio.T, codes[rows], axis=1)
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))
