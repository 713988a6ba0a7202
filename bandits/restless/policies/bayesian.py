"""The baselines that look at the posteriors of Bernoulli arms."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot
from bandits.restless.model.bernoulli import BernoulliArm
from bandits.restless.model.problem import Problem
from bandits.restless.policies.counts import Counts, Policy
from bandits.restless.policies.draws import highest_draws
from bandits.restless.policies.rules import Ranking
from bandits.restless.policies.shares import pull_highest

_TIE = 1e-12


class BetaStates(NamedTuple):
    """For each state, the posterior and the pulls that led to it."""

    alpha: Floats
    beta: Floats
    pulls: Floats

    @classmethod
    def of(cls, problem: Problem) -> "BetaStates":
        arms = [arm for arm in problem.classes if isinstance(arm, BernoulliArm)]
        return cls(*np.hstack([arm.beliefs(problem.horizon) for arm in arms], dtype=float))

    def at(self, states: Ints) -> "BetaStates":
        return BetaStates(*(values[states] for values in self))

    @property
    def mean(self) -> Floats:
        return self.alpha / (self.alpha + self.beta)

    @property
    def deviation(self) -> Floats:
        return np.sqrt(self.mean * (1 - self.mean) / (self.alpha + self.beta + 1))


def selects(problem: Problem) -> bool:
    """Whether only the last period pays, for the arms that it selects."""
    return all(isinstance(arm, BernoulliArm) and arm.select for arm in problem.classes)


def ucb(problem: Problem, width: float) -> Policy:
    """Rank by the posterior mean plus `width` standard deviations."""
    beliefs = BetaStates.of(problem)
    scores = beliefs.mean + width * beliefs.deviation
    return _then_select(problem, Ranking(problem, scores[None, :, None]))


def thompson(problem: Problem) -> Policy:
    return _then_select(problem, _Thompson(problem, BetaStates.of(problem)))


def ocba(problem: Problem) -> Policy:
    return _then_select(problem, _Ocba(problem, BetaStates.of(problem)))


def _then_select(problem: Problem, sampling: Policy) -> Policy:
    if not selects(problem):
        return sampling
    return _Selecting(sampling, Ranking(problem, BetaStates.of(problem).mean[None, :, None]))


@dataclass(frozen=True, eq=False)
class _Selecting:
    sampling: Policy
    last: Ranking

    def __call__(self, period: int, arms: Counts) -> Ints:
        is_last = period == self.last.problem.horizon - 1
        return self.last(period, arms) if is_last else self.sampling(period, arms)


@dataclass(frozen=True, eq=False)
class _Thompson:
    problem: Problem
    beliefs: BetaStates

    def __call__(self, period: int, arms: Counts) -> Ints:
        alpha, beta, _ = self.beliefs.at(arms.states)
        return highest_draws(arms, int(self.problem.pulls[period]), (alpha, beta))[:, None]


@dataclass(frozen=True, eq=False)
class _Ocba:
    """Rank by OCBA-m's target number of samples, less those that an arm has had.

    Targets go as (σ / distance from the cut-off)². Many arms share a mean, so the cut-off lies
    between the two distinct means that come nearest to splitting off the arms to be selected.
    """

    problem: Problem
    beliefs: BetaStates

    def __call__(self, period: int, arms: Counts) -> Ints:
        beliefs, runs, pulls = self.beliefs.at(arms.states), arms.runs, self.problem.pulls
        mean, cutoffs = beliefs.mean, np.full(len(arms.streams), -1.0)
        order = np.lexsort((mean, runs))
        ranked = mean[order], beliefs.deviation[order], arms.counts[order]
        _cutoffs(arms.edges, *ranked, int(pulls[-1]), cutoffs)
        need = mean * (1 - mean) / np.maximum((mean - cutoffs[runs]) ** 2, 1e-30)
        samples = pulls[period] + arms.sums(arms.counts * beliefs.pulls)
        target = samples[runs] * need / (arms.sums(arms.counts * need)[runs] + 1e-300)
        weights = arms.counts.astype(float)
        return pull_highest(
            arms, target - beliefs.pulls, weights, int(pulls[period]), True, 0, _TIE
        )


@hot
def _cutoffs(
    edges: Ints, mean: Floats, error: Floats, counts: Ints, selected: int, cutoffs: Floats
) -> None:
    for run in range(len(cutoffs)):
        nearest, above = math.inf, 0
        for i in range(edges[run + 1] - 1, edges[run], -1):
            above += counts[i]
            if mean[i] - mean[i - 1] > _TIE and abs(above - selected) < nearest:
                nearest = abs(above - selected)
                weighted = error[i - 1] * mean[i] + error[i] * mean[i - 1]
                cutoffs[run] = weighted / max(error[i] + error[i - 1], 1e-300)
