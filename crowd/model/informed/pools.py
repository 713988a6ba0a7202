"""Fit pools of annotators, within each of which errors go together.

A pool has a typical worker of its own. Its n answers to a task count as n / (1 + ρ(n − 1)) lone
ones, and pools are independent of each other.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bandits.arrays import Bools, Floats, Ints
from bandits.jit import jit
from crowd.model.tuning import TUNING
from crowd.model.workers.confusion import answer_rates
from crowd.model.workers.estimate import count, estimate, foresee, vote_factors

_SWEEPS = 6
_HIGHEST, _SHARED_ERRORS = 0.98, 5.0  # the most correlation, and the errors that its prior weighs


class Pools(NamedTuple):
    """What the answers say, pool by pool.

    Attributes:
        log_shares: [class], the prior.
        support: [pool, task, class], the log-likelihood of its answers, were they independent.
        votes: [pool, task, class], how many gave each class.
        correlation: [pool], ρ.
        confusion, evidence: [worker, said, true], as in `Estimate`.
    """

    log_shares: Floats
    support: Floats
    votes: Floats
    correlation: Floats
    confusion: Floats
    evidence: Floats

    def damped(self) -> Floats:
        """`support`, as much as it is worth."""
        more = np.maximum(self.votes.sum(axis=2) - 1, 0)
        return np.asarray(self.support / (1 + self.correlation[:, None] * more)[..., None])

    def beliefs(self, truth: Ints) -> Floats:
        """[task, class], with the known answers in place."""
        return with_truth(softmax(self.log_shares + self.damped().sum(axis=0), axis=1), truth)


def with_truth(chances: Floats, truth: Ints) -> Floats:
    chances[truth >= 0] = np.eye(chances.shape[1])[truth[truth >= 0]]
    return chances


def fit_pools(
    answers: Ints, truth: Ints, pool: Ints, is_models: Bools, classes: int, cautious: bool
) -> Pools:
    """Fit [task | worker | label, answer], where worker w is in `pool[w]`."""
    task, worker, label = answers
    shape = len(is_models), len(truth), classes
    cells = np.ravel_multi_index((pool[worker], task, label), shape)
    votes = np.bincount(cells, minlength=np.prod(shape)).reshape(shape).astype(float)
    people = TUNING.people_correlation if len(is_models) > 1 else TUNING.correlation
    least = np.where(is_models, TUNING.model_correlation, people)
    if len(is_models) == 1:
        alone = estimate(task, worker, label, truth, len(pool), classes, cautious)
        found = Pools(np.log(alone.shares), alone.support[None], votes, least, *alone[2:])
        if not is_models[0]:
            return found
        return found._replace(
            correlation=_correlations([answers], votes, found.beliefs(truth), least)
        )

    own = [
        np.ascontiguousarray(answers[:, pool[worker] == p], np.uint32) for p in range(len(least))
    ]
    shares = (votes / np.maximum(votes.sum(axis=2, keepdims=True), 1)).sum(axis=0) + 1e-9
    beliefs = with_truth(shares / shares.sum(axis=1, keepdims=True), truth)
    even = TUNING.even_weight + cautious * (
        TUNING.cautious_weight + TUNING.cautious_share * len(truth)
    )
    for _ in range(_SWEEPS):
        support, confusion, evidence = zip(
            *(
                _grade(*rows, beliefs * said.any(axis=1, keepdims=True), len(pool), cautious)
                for rows, said in zip(own, votes, strict=True)
            ),
            strict=True,
        )
        seen = beliefs[votes.any(axis=(0, 2))].sum(axis=0) + even / classes
        theirs = (np.array(each)[pool, np.arange(len(pool))] for each in (confusion, evidence))
        correlation = _correlations(own, votes, beliefs, least)
        found = Pools(np.log(seen / seen.sum()), np.array(support), votes, correlation, *theirs)
        beliefs = found.beliefs(truth)
    return found


@jit
def _grade(
    task: Ints, worker: Ints, label: Ints, grades: Floats, workers: int, cautious: bool
) -> tuple[Floats, Floats, Floats]:
    """One pool's support, confusion and evidence, if the true classes are as `grades` has them."""
    counts, crowd = count(task, worker, label, grades, workers, cautious)
    rates, support = np.zeros((len(label), grades.shape[1])), np.zeros(grades.shape)
    answer_rates(counts, crowd, task, worker, label, grades, 1.0, rates)
    as_votes = vote_factors(crowd)
    for i in range(len(label)):
        for c in range(grades.shape[1]):
            support[task[i], c] += np.log(rates[i, c] * as_votes[label[i], c])
    confusion, evidence = foresee(counts, crowd, np.zeros(workers) + 1)
    return support, confusion, evidence


def _correlations(own: list[Ints], votes: Floats, beliefs: Floats, least: Floats) -> Floats:
    """How much more often two of a pool are wrong on one task than their error rates explain."""
    found = []
    for (task, worker, label), said, prior in zip(own, votes, least, strict=True):
        given, answers = np.bincount(worker), said.sum(axis=1)
        errs = ((np.bincount(worker, 1 - beliefs[task, label]) + 0.5) / (given + 2.5))[worker]
        wrong = answers[:, None] - said
        both_wrong = (beliefs * wrong * (wrong - 1)).sum(axis=1)
        by_chance, if_alike = (
            np.bincount(task, each, len(said)) ** 2 - np.bincount(task, each**2, len(said))
            for each in (errs, np.sqrt(errs * (1 - errs)))
        )
        weights = 1 / np.maximum(answers - 1, 1)  # pairs on one task are far from independent
        excess = weights @ (both_wrong - by_chance) + _SHARED_ERRORS * prior
        found.append(excess / (weights @ if_alike + _SHARED_ERRORS))
    return np.clip(found, least, _HIGHEST)
