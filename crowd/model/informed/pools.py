"""Fit pools of annotators, within each of which errors go together.

A pool has a typical worker of its own. Its n answers to a task count as n / (1 + ρ(n − 1)) lone
ones, and pools are independent of each other.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax

from bandits.arrays import Bools, Floats, Ints
from crowd.knowledge import Knowledge
from crowd.model.informed.calibration import weigh_scores
from crowd.model.tuning import TUNING
from crowd.model.workers.estimate import estimate_given

_ROUNDS = 3
_HIGHEST, _SHARED_ERRORS = 0.98, 5.0  # the most correlation, and the errors that its prior weighs


class Pools(NamedTuple):
    """What the answers say, pool by pool.

    Attributes:
        log_shares: [class], the prior.
        support: [pool, task, class], the log-likelihood of its answers, were they independent.
        votes: [pool, task, class], how many gave each class.
        correlation: [pool], ρ.
        confusion, evidence: [worker, said, true], as in `Estimate`.
        scored: [task, class], what classifiers add to the log-odds.
    """

    log_shares: Floats
    support: Floats
    votes: Floats
    correlation: Floats
    confusion: Floats
    evidence: Floats
    scored: Floats

    def damped(self) -> Floats:
        """`support`, as much as it is worth."""
        more = np.maximum(self.votes.sum(axis=2) - 1, 0)
        return np.asarray(self.support / (1 + self.correlation[:, None] * more)[..., None])

    def beliefs(self, truth: Ints) -> Floats:
        """[task, class], with the known answers in place."""
        return with_truth(
            softmax(self.log_shares + self.scored + self.damped().sum(axis=0), axis=1), truth
        )


def with_truth(chances: Floats, truth: Ints) -> Floats:
    chances[truth >= 0] = np.eye(chances.shape[1])[truth[truth >= 0]]
    return chances


def fit_pools(
    answers: Ints, knowledge: Knowledge, pool: Ints, is_models: Bools, classes: int, cautious: bool
) -> Pools:
    """Fit [task | worker | label, answer], where worker w is in `pool[w]`."""
    (task, worker, label), truth = answers, knowledge.truth
    scores = list(knowledge.scores.values())
    scored: Floats = np.zeros((len(truth), classes))
    shape = len(is_models), len(truth), classes
    cells = np.ravel_multi_index((pool[worker], task, label), shape)
    votes = np.bincount(cells, minlength=np.prod(shape)).reshape(shape).astype(float)
    people = TUNING.people_correlation if len(is_models) > 1 else TUNING.correlation
    least = np.where(is_models, TUNING.model_correlation, people)
    own = [np.ascontiguousarray(answers[:, pool[worker] == p]) for p in range(len(least))]
    # At the start, what each pool says is its plain vote.
    damped = np.log((votes + 0.3 / classes) / (votes.sum(axis=2, keepdims=True) + 0.3))
    if scores:
        scored = weigh_scores(scores, np.zeros(classes), damped.sum(axis=0))
    is_alone = len(least) == 1 and not scores
    for _ in range(1 if is_alone else _ROUNDS):
        outside = np.exp(log_softmax(scored + damped.sum(axis=0) - damped, axis=2).clip(-30))
        start = np.zeros((0, classes)) if is_alone else softmax(scored + damped.sum(axis=0), axis=1)
        fits = [
            estimate_given(rows[0], rows[1], rows[2], truth, other, start, len(pool), cautious)
            for rows, other in zip(own, outside, strict=True)
        ]
        shares, support, confusion, evidence = map(np.array, zip(*fits, strict=True))
        sizes = votes.any(axis=2).sum(axis=1) + 1e-9
        theirs = confusion[pool, np.arange(len(pool))], evidence[pool, np.arange(len(pool))]
        found = Pools(np.log(sizes @ shares / sizes.sum()), support, votes, least, *theirs, scored)
        if len(least) > 1 or is_models[0]:
            found = found._replace(
                correlation=_correlations(own, votes, found.beliefs(truth), least)
            )
        damped = found.damped()
        if scores:
            scored = weigh_scores(scores, found.log_shares, damped.sum(axis=0))
    return found._replace(scored=scored)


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
    return np.asarray(np.clip(found, least, _HIGHEST))
