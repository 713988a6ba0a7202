"""Each policy, as how many arms to pull in each occupied state."""

import math
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import jit
from bandits.kernel.allocation import allocate
from bandits.restless.model.bernoulli import BernoulliArm
from bandits.restless.model.problem import Problem
from bandits.restless.model.sweeps import backward, in_period
from bandits.restless.policies.draws import highest_draws

RANK, RANDOM, THOMPSON, OCBA = range(4)
ALPHA, BETA, PULLS = range(3)
_NONE = np.zeros((0, 0))


class Rule(NamedTuple):
    """A policy's tables.

    Attributes:
        scores: [t, s], what RANK ranks by. One row stands for every period.
        weights: [t, s], how tied states share. If empty, they share by their counts.
        unused: [t], the weight of leaving pulls unused, which scores 0.
        tie: Scores this close are tied.
        beliefs: [ALPHA | BETA | PULLS, s], for Bernoulli arms.
        selects: Whether the last period picks the highest posterior means.
    """

    kind: int
    pulls: Ints
    exact: bool
    unused: Floats
    scores: Floats = _NONE
    weights: Floats = _NONE
    tie: float = 1e-12
    beliefs: Floats = _NONE
    selects: bool = False


def _rule(kind: int, problem: Problem) -> Rule:
    return Rule(kind, problem.pulls, problem.exact, np.zeros(problem.horizon))


def by_index(problem: Problem, index: Floats, pulled: Floats, tie: float) -> Rule:
    """Algorithm 1, where `pulled` is ρ(s, 1, t)."""
    unused = np.maximum(problem.pulls / problem.arms - pulled.sum(axis=1), 0)
    return _rule(RANK, problem)._replace(scores=index, weights=pulled, unused=unused, tie=tie)


def greedy(problem: Problem) -> Rule:
    """Rank by what a pull adds to this period's reward and to the best reward of the next."""
    scores = np.empty((problem.horizon, len(problem.arm.start)))
    for t in range(problem.horizon):
        rest = problem.arm.from_period(t, problem.arm.start).dynamics
        if t < problem.horizon - 1:
            rest = rest._replace(terminal=rest.rewards[:2][-1].max(axis=1))
        scores[t] = backward(rest, np.zeros(1))[1][0]
    return _rule(RANK, problem)._replace(scores=scores, tie=1e-12 * problem.arm.scale)


def at_random(problem: Problem) -> Rule:
    return _rule(RANDOM, problem)


def bayesian(kind: int, problem: Problem) -> Rule:
    """A rule that looks at the posteriors of Bernoulli arms."""
    arms = [arm for arm in problem.classes if isinstance(arm, BernoulliArm)]
    beliefs = np.hstack([arm.beliefs(problem.horizon) for arm in arms], dtype=float)
    return _rule(kind, problem)._replace(beliefs=beliefs, selects=all(a.select for a in arms))


def ucb(problem: Problem, width: float) -> Rule:
    """Rank by the posterior mean plus `width` standard deviations."""
    rule = bayesian(RANK, problem)
    total = rule.beliefs[ALPHA] + rule.beliefs[BETA]
    mean = rule.beliefs[ALPHA] / total
    return rule._replace(scores=(mean + width * np.sqrt(mean * (1 - mean) / (total + 1)))[None])


@jit
def decide(rule: Rule, period: int, states: Ints, counts: Ints, rng: Ints) -> Ints:
    """How many to pull of the `counts` arms in each of `states`."""
    pulls, n = rule.pulls[period], len(states)
    known = n if len(rule.beliefs) else 0
    alpha, beta, scores, weights = np.zeros(known), np.zeros(known), np.zeros(n), np.zeros(n)
    for i in range(known):
        alpha[i], beta[i] = rule.beliefs[ALPHA, states[i]], rule.beliefs[BETA, states[i]]
    for i in range(n):
        weights[i] = rule.weights[period, states[i]] if len(rule.weights) else counts[i]
    if rule.selects and period == len(rule.pulls) - 1:
        for i in range(n):
            scores[i] = alpha[i] / (alpha[i] + beta[i])
    elif rule.kind == RANK:
        for i in range(n):
            scores[i] = rule.scores[in_period(rule.scores, period), states[i]]
    elif rule.kind == OCBA:
        _shortfalls(rule, period, states, counts, alpha, beta, scores)
    else:
        return highest_draws(rng, counts, pulls, alpha, beta)
    exact = rule.exact or rule.kind == OCBA
    return share_out(scores, counts, pulls, exact, weights, rule.unused[period], rule.tie)


@jit
def share_out(
    scores: Floats,
    counts: Ints,
    pulls: int,
    exact: bool,
    weights: Floats,
    unused: float,
    tie: float,
) -> Ints:
    """`allocate`, with an extra state of score 0 and weight `unused` if pulls may be left over."""
    n = len(counts)
    index, sizes, shares = np.zeros(n + 1), np.zeros(n + 1, np.int64), np.zeros(n + 1)
    for i in range(n):
        index[i], sizes[i], shares[i] = scores[i], counts[i], weights[i]
    sizes[n], shares[n] = 0 if exact else pulls, unused
    return allocate(index, sizes, pulls, shares, tie)[:n]


@jit
def _shortfalls(
    rule: Rule, period: int, states: Ints, counts: Ints, alpha: Floats, beta: Floats, out: Floats
) -> None:
    """OCBA-m's target number of samples for an arm in each state, less those that it has had.

    Targets go as (σ / distance from the cut-off)². Many arms share a mean, so the cut-off lies
    between the two distinct means that come nearest to splitting off the arms to be selected.
    """
    n = len(states)
    mean, error = np.zeros(n), np.zeros(n)
    samples = float(rule.pulls[period])
    for i in range(n):
        mean[i] = alpha[i] / (alpha[i] + beta[i])
        error[i] = math.sqrt(mean[i] * (1 - mean[i]) / (alpha[i] + beta[i] + 1))
        samples += counts[i] * rule.beliefs[PULLS, states[i]]
    order = np.argsort(mean)
    cutoff, nearest, above = -1.0, np.inf, 0
    for rank in range(n - 1, 0, -1):
        i, j = order[rank], order[rank - 1]
        above += counts[i]
        if mean[i] - mean[j] > rule.tie and abs(above - rule.pulls[-1]) < nearest:
            nearest = abs(above - rule.pulls[-1])
            cutoff = (error[j] * mean[i] + error[i] * mean[j]) / max(error[i] + error[j], 1e-300)
    total = 1e-300
    for i in range(n):
        out[i] = mean[i] * (1 - mean[i]) / max((mean[i] - cutoff) ** 2, 1e-30)
        total += counts[i] * out[i]
    for i in range(n):
        out[i] = samples * out[i] / total - rule.beliefs[PULLS, states[i]]
