"""The votes model on a requester's own labels, under a Dirichlet prior worth two labels.

With two classes that is Beta(1, 1). A task's true class is the one that most workers would give,
unless a threshold is given or learned.
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from scipy.special import gammainc, gammaln

from bandits.arrays import Floats, Ints
from bandits.kernel.beta import chance_above
from crowd.defaults import LEARN, UNIFORM
from crowd.knowledge import Knowledge
from crowd.labels import Labels, count_votes
from crowd.limits import MAX_BUDGET
from crowd.model.outcomes import Ballots
from crowd.model.posterior import VOTES, Posterior
from crowd.model.states import TaskStates
from crowd.model.votes.lattice import Lattice, new_lattice
from crowd.model.votes.priors import chance_of_yes, fit_to_truth
from crowd.model.votes.states import policy_times, vote_states
from crowd.problem import Problem

Prior = tuple[float, float, float]

_FIRST_LOOK = 0.5  # no label is worth more
_DIGITS = 2  # of a learned prior, so that a buyer's next fit can often use the same tables


def prior_of(votes: Ints, knowledge: Knowledge) -> Prior:
    """The (α, β, d) that `knowledge` gives, or that is learned from its typical known tasks."""
    if knowledge.threshold != LEARN:
        return *UNIFORM[:2], float(knowledge.threshold or UNIFORM[2])
    sample = knowledge.is_typical
    fitted = fit_to_truth(votes[sample], knowledge.truth[sample, 0]).round(_DIGITS)
    alpha, beta, threshold = np.maximum(fitted, 10.0**-_DIGITS).tolist()
    return alpha, beta, threshold


class VotesFit:
    """One question of a `Fit`.

    Attributes:
        prior: (α, β, d), for two classes.
    """

    strengths, learned = np.ones(1), None

    def __init__(self, labels: Labels, knowledge: Knowledge) -> None:
        self.labels, self.votes, self._truth = labels, labels.votes(), knowledge.truth[:, 0]
        self.prior = prior_of(self.votes, knowledge)

    def probabilities(self) -> Floats:
        votes = self.votes
        if votes.shape[1] == 2:
            (alpha, beta, threshold), (no, yes) = self.prior, votes.T
            below = chance_of_yes(np.array([beta, alpha, 1 - threshold]), no, yes)
            chances = np.column_stack([below, chance_of_yes(np.array(self.prior), yes, no)])
        else:
            chances = _chance_of_largest(votes + 2 / votes.shape[1])
        is_known = self._truth >= 0
        chances[is_known] = self._truth[is_known, None] == np.arange(votes.shape[1])
        return chances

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
    prior: Prior = UNIFORM

    @property
    def steps(self) -> tuple[Ints, Ints]:
        return np.zeros(1, np.int64), np.zeros(1, np.int64)  # a place counts the answers too

    def budget_price(self, answers: Ints, places: Ints, money: float) -> float:
        return 0.0

    def states(self, price: float, depth: int | None) -> TaskStates:
        states = _states(self)
        return states if depth is None else replace(states, depth=depth)

    def outlook(self, answers: Ints, places: Ints) -> tuple[Ints, Floats, Ints]:
        lattice = new_lattice(self.cap, self.is_binary)
        held, kinds = np.unique(np.minimum(places, len(lattice.labels) - 1), return_inverse=True)
        doubts = _doubts(lattice, self.prior, held)
        if self.prior != UNIFORM:  # however lopsided the classes, a task deserves a first look
            doubts[held == 0] = _doubts(lattice, UNIFORM, held[held == 0])
        return np.arange(self.cap + 1)[:, None], doubts, kinds


def _doubts(lattice: Lattice, prior: Prior, nodes: Ints) -> Floats:
    """[one of the `nodes`, further answers], the doubt that is expected after those."""
    (alpha, beta, threshold), (after_no, after_yes) = prior, lattice.children.T
    yes, no = alpha + lattice.yes, beta + lattice.labels - lattice.yes
    sides = (
        chance_above(yes, no, np.array(threshold)),
        chance_above(no, yes, 1 - np.array(threshold)),
    )
    doubt, chance, doubts = np.minimum(*sides), yes / (yes + no), []
    for _ in range(lattice.cap + 1):
        doubts.append(doubt[nodes])
        doubt = (1 - chance) * doubt[after_no] + chance * doubt[after_yes]
    return np.column_stack(doubts)


@lru_cache(maxsize=4)
def _states(task: VotesTask) -> TaskStates:
    problem, lattice = Problem(1, MAX_BUDGET), new_lattice(task.cap, task.is_binary)
    states = vote_states(problem, np.array([task.prior]), lattice, policy_times(problem, task.cap))
    if task.prior == UNIFORM:
        return states

    @cache
    def index() -> Floats:
        """As in `outlook`, since a real job gives no label to a task that nobody has seen."""
        table = states.index()
        table[:, :, 0, 0] = _FIRST_LOOK
        return table

    return replace(states, index=index)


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
