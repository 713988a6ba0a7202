"""Fit pools of annotators, within each of which errors go together.

A pool has a typical worker of its own. Its n answers to a task count as n / (1 + ρ(n − 1)) lone
ones, and pools are independent of each other.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_softmax, logit, logsumexp, softmax

from bandits.arrays import Bools, Floats, Ints
from crowd.knowledge import Knowledge
from crowd.model.informed.calibration import least_of, weigh_scores
from crowd.model.tuning import TUNING
from crowd.model.workers.confusion import mediocre
from crowd.model.workers.estimate import Given, estimate_given
from crowd.model.workers.odds import damping

_ROUNDS = 3
_COPYING = 0.5, 0.85  # the agreements between which a pool comes to look like copies
_IMAGINED = 6.0  # mediocre answers, behind a pool's first accuracy
_SLIP = 0.1  # how far a unanimous pool is doubted at the start
_CLEARLY = 2.0  # standard errors
_HIGHEST, _SHARED_ERRORS = 0.98, 5.0  # the most correlation, and the errors that its prior weighs


class PoolsFit(NamedTuple):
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
        return self.support / _damping(self.votes, self.correlation)[..., None]

    def chances(self) -> Floats:
        return np.asarray(
            softmax(self.log_shares + self.scored + self.damped().sum(axis=0), axis=1)
        )


def are_corrections(chances: Floats, truth: Ints) -> bool:
    """Whether tasks were made known because their labels were wrong: most are, beyond chance."""
    is_top = chances == chances.max(axis=1, keepdims=True)
    right = is_top[np.arange(len(truth)), truth] & (is_top.sum(axis=1) == 1)
    return bool(right.mean() < 0.6 / chances.shape[1] * (is_top.sum(axis=1) == 1).mean())


def with_truth(chances: Floats, truth: Ints) -> Floats:
    chances[truth >= 0] = np.eye(chances.shape[1])[truth[truth >= 0]]
    return chances


def fit_pools(
    answers: Ints, knowledge: Knowledge, pool: Ints, is_models: Bools, classes: int, cautious: bool
) -> PoolsFit:
    """Fit [task | worker | label, answer], where worker w is in `pool[w]`.

    A majority that errs together can outweigh the known answers in grading the workers. So if
    grading on those alone predicts them clearly better, that is done instead. Each is predicted
    without its own task, as no answer vouches for itself.
    """
    fit, known = (
        partial(_fit, answers, knowledge, pool, is_models, classes, cautious),
        knowledge.is_known,
    )

    def is_wrong(found: PoolsFit) -> Bools:
        return np.asarray(found.chances()[known].argmax(axis=1) != knowledge.truth[known])

    usual = fit(1.0)
    if is_wrong(usual).sum() <= _CLEARLY**2:
        return usual
    judges = usual.chances(), usual.votes.sum(axis=0)
    if any(are_corrections(judge[known], knowledge.truth[known]) for judge in judges):
        return usual
    graded = fit(0.0)
    gains = is_wrong(usual) * 1 - is_wrong(graded)
    return graded if gains.sum() > _CLEARLY * np.sqrt(np.abs(gains).sum()) else usual


def _fit(
    answers: Ints,
    knowledge: Knowledge,
    pool: Ints,
    is_models: Bools,
    classes: int,
    cautious: bool,
    unknown_weight: float,
) -> PoolsFit:
    """Fit each pool in the light of the others, a few times over."""
    (task, worker, label), truth, scores = answers, knowledge.truth, list(knowledge.scores.values())
    shape, sizes = (len(is_models), len(truth), classes), (len(truth), len(pool), classes)
    cells = np.ravel_multi_index((pool[worker], task, label), shape)
    votes = np.bincount(cells, minlength=np.prod(shape)).reshape(shape).astype(float)
    own = [np.ascontiguousarray(answers[:, pool[worker] == p]) for p in range(len(votes))]
    usual = TUNING.correlation
    least, is_alone = (
        np.where(is_models, TUNING.model_correlation, usual),
        len(votes) == 1 and not scores,
    )

    # People who often part from each other are no copies. If they could be taken for them, then
    # whatever they say against a poor model would count against themselves.
    likely = np.maximum(np.interp(_agreement(votes), _COPYING, (0, _HIGHEST)), least)
    most = np.where(is_models | knowledge.is_known.any(), _HIGHEST, likely)
    if len(votes) == 1:
        accuracies = np.array([mediocre(classes)])
        said = np.log(votes / np.maximum(votes.sum(axis=2, keepdims=True), 1) + _SLIP / classes)
    else:
        accuracies = _accuracies(votes / _damping(votes, likely)[..., None], truth)
        # Until correlations are measured, any pool may err together as models do.
        damped = votes / _damping(votes, np.maximum(likely, TUNING.model_correlation))[..., None]
        said = damped * (logit(accuracies) + np.log(classes - 1))[:, None, None]
    scored = weigh_scores(scores, np.zeros(classes), said.sum(axis=0))
    beliefs = softmax(scored + said.sum(axis=0), axis=1)
    correlation: Floats = least
    for _ in range(1 if is_alone else _ROUNDS):
        if votes.any(axis=(1, 2)).sum() > 1:
            correlation = _correlations(own, votes, with_truth(beliefs, truth), least)
            correlation = np.minimum(correlation, most)
        outside = np.exp(log_softmax(scored + said.sum(axis=0) - said, axis=2).clip(-30))
        # The workers model allows for a crowd's correlation; more lets a pool vouch for itself.
        powers = 1 / _damping(votes, (correlation - usual) / (1 - usual))
        fits = []
        for (its_task, its_worker, its_label), other, power, accuracy in zip(
            own, outside, powers, accuracies, strict=True
        ):
            also = Given(truth, beliefs, other, power, unknown_weight, accuracy)
            if is_alone:
                also = also._replace(start=beliefs[:0], outside=other[:0])
            fits.append(estimate_given(its_task, its_worker, its_label, sizes, also, cautious))
        shares, support, confusion, evidence = map(np.array, zip(*fits, strict=True))
        seen, workers = votes.any(axis=2).sum(axis=1) + 1e-9, (pool, np.arange(len(pool)))
        log_shares = np.log(seen @ shares / seen.sum())
        said = support * powers[..., None]
        worth = (support / _damping(votes, correlation)[..., None]).sum(axis=0)
        scored = weigh_scores(scores, log_shares, worth)
        beliefs = softmax(log_shares + scored + worth, axis=1)
    return PoolsFit(
        log_shares, support, votes, correlation, confusion[workers], evidence[workers], scored
    )


def _agreement(votes: Floats) -> Floats:
    """[pool], how often two of its answers to a task agree: 0 as by chance, and 1 always."""
    answers, classes = votes.sum(axis=2), votes.shape[2]
    same = (votes * (votes - 1)).sum(axis=2) / np.maximum(answers * (answers - 1), 1)
    tasks = (answers > 1).sum(axis=1)
    return np.asarray(
        np.maximum(classes * same.sum(axis=1) - tasks, 0) / (classes - 1) / (tasks + 1)
    )


def _accuracies(votes: Floats, truth: Ints) -> Floats:
    """Each pool's likeliest accuracy, from its damped [pool, task, class] votes.

    The full fit starts here. From a plain vote it would hardly move, as a cheap pool's many
    answers that nothing contradicts vouch for themselves.
    """
    compared = (votes.sum(axis=(0, 2)) > 1) | (truth >= 0)
    votes, truth, classes = votes[:, compared], truth[compared], votes.shape[2]
    ruled_out = np.where((truth[:, None] < 0) | (truth[:, None] == np.arange(classes)), 0, -np.inf)
    usual, given = mediocre(classes), votes.sum(axis=(1, 2))

    def loss(odds: Floats) -> tuple[float, Floats]:
        logs = ruled_out + np.tensordot(odds + np.log(classes - 1), votes, 1)
        totals = logsumexp(logs, axis=1, keepdims=True)
        right = np.tensordot(votes, np.exp(logs - totals), 2) + _IMAGINED * usual
        value = (given + _IMAGINED) @ np.logaddexp(0, odds) - _IMAGINED * usual * odds.sum()
        return value - totals.sum(), (given + _IMAGINED) * expit(odds) - right

    return np.asarray(expit(least_of(loss, np.full(len(votes), logit(usual)), logit(1 / classes))))


def _damping(votes: Floats, correlation: Floats) -> Floats:
    """[pool, task]."""
    return np.asarray(damping(votes.sum(axis=2), correlation[:, None]))


def _correlations(own: list[Ints], votes: Floats, beliefs: Floats, least: Floats) -> Floats:
    """How much more often two of a pool are wrong on one task than their error rates explain."""
    found = []
    for (task, worker, label), said, prior in zip(own, votes, least, strict=True):
        answers = said.sum(axis=1)
        # Further answers are bought for hard tasks, so error rates go by the number of answers.
        alike = np.unique(
            answers[task] * (worker.max(initial=0) + 1) + worker, return_inverse=True
        )[1]
        given, missed = np.bincount(alike), np.bincount(alike, 1 - beliefs[task, label])
        errs = ((missed + 0.5) / (given + 2.5))[alike]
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
