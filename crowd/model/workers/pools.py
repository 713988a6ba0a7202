"""Fit pools of annotators, within each of which errors go together.

A pool has a typical worker of its own. Its n answers to a task count as n / (1 + ρ(n − 1)) lone
ones, and pools are independent of each other.
"""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from crowd.model.agreement import accounts_of, by_kind
from crowd.model.posterior import damping, excess_of
from crowd.model.tuning import TUNING
from crowd.model.workers.calibration import weigh_scores
from crowd.model.workers.confusion import mediocre
from crowd.model.workers.estimate import Answers, Estimate, Given, deepness, estimate
from crowd.model.workers.softmax import combine

_TRIED = 1024  # accounts of the annotators, which is enough to start from


class PoolsEstimate(NamedTuple):
    """What the answers say, with each pool's ρ and what classifiers add to each [task, class]."""

    workers: Estimate
    correlation: Floats
    scored: Floats | None

    @property
    def offset(self) -> Floats:
        return self.workers.prior if self.scored is None else self.workers.prior + self.scored


def are_corrections(chances: Floats, truth: Ints) -> bool:
    """Whether tasks were made known because their labels were wrong: most are, beyond chance."""
    is_top = chances == chances.max(axis=1, keepdims=True)
    is_decided = is_top.sum(axis=1) == 1
    right = is_top[np.arange(len(truth)), truth] & is_decided
    return bool(right.sum() < TUNING.corrections / chances.shape[1] * is_decided.sum())


def fit_pools(
    job: Answers, is_model: list[bool], truth: Ints, scores: Floats | None, cautious: bool
) -> PoolsEstimate:
    """Fit a `job`, given each task's `truth` or −1, and [classifier, task, class] log-odds."""
    grading, accuracy = _grading(job, truth, scores), mediocre(job.votes.shape[2])
    least = np.array([TUNING.model_correlation if it else TUNING.correlation for it in is_model])
    usual, nothing = np.array([accuracy] * len(least)), job.votes[0, :0]
    given = Given(truth, grading, _hearsay(job, truth), nothing, usual, least, cautious)
    if scores is None and len(set(job.starts.tolist())) <= 2:  # one pool at most has answered
        return PoolsEstimate(_estimate(job, given), least, None)
    return _fit_together(job, given, np.array(is_model), scores)


def _grading(job: Answers, truth: Ints, scores: Floats | None) -> Floats:
    """[task]. An answer that nothing could contradict says nothing of who gave it.

    Yet a buyer chooses which answers stay alone, so leaving them all out would skew the rest.
    They count for no more than a few times the others.
    """
    answers = job.counts.sum(axis=0)
    is_lone = (answers == 1) & (truth < 0)
    if scores is not None:
        is_lone &= ~scores.any(axis=(0, 2))
    lone = np.count_nonzero(is_lone)
    return np.where(
        is_lone, min(TUNING.lone_weight * (job.starts[-1] - lone) / max(lone, 1), 1), 1.0
    )


def _hearsay(job: Answers, truth: Ints) -> Floats:
    """[worker]. The more known tasks one has answered, the less it counts to agree with the rest.

    Otherwise a majority that errs together would outweigh the known answers.
    """
    (known,) = (truth >= 0).nonzero()
    if not len(known) or are_corrections(job.votes[:, known].sum(axis=0), truth[known]):
        return np.ones(len(job.pool))
    graded = np.bincount(job.columns[1], truth[job.columns[0]] >= 0, len(job.pool))
    return np.asarray(1 / (1 + (graded / TUNING.graded_enough) ** 2))


def _estimate(job: Answers, given: Given) -> Estimate:
    return estimate(job, given, None if job.votes.shape[2] == 2 else job.votes.shape[2])


def _fit_together(
    job: Answers, given: Given, is_model: Bools, scores: Floats | None
) -> PoolsEstimate:
    """Start from the skills that agreement shows, and grade all against what all then believe."""
    least, classes = given.correlation, job.votes.shape[2]
    flat = TUNING.buying_slope if given.cautious else TUNING.final_slope

    def weigh(prior: Floats, support: Floats, worth: Floats) -> Floats:
        if scores is None:
            return np.zeros(prior.shape)
        return weigh_scores(scores, prior, np.einsum("pt,ptc->tc", worth, support), flat)

    votes = by_kind(job.votes, is_model, scores)
    skill = accounts_of(votes, given.known, _TRIED, _TRIED).skill.mean(axis=1)[is_model * 1]
    given = given._replace(accuracy=skill + (1 - skill) / classes)
    # Until correlations are measured, all of a pool's agreement may come of erring together.
    most = np.maximum(_agreement(job), least)
    support = job.votes
    worth = np.log1p(classes * skill / (1 - skill))[:, None] / damping(job.counts, most[:, None])
    prior: Floats = np.zeros(support.shape[1:])
    scored, are_several = weigh(prior, support, worth), job.counts.any(axis=1).sum() > 1
    deep = np.array([deepness(row.sum(), int(np.count_nonzero(row))) for row in job.counts])
    for _ in range(TUNING.rounds):
        chances = combine(prior + scored, support, worth)[0]
        if are_several:
            found = _correlations(job, given.known, chances, least)
            given = given._replace(correlation=np.clip(found, least, most))
        workers = _estimate(job, given._replace(beliefs=chances))
        prior, support = workers.prior, workers.support
        scored = weigh(prior, support, workers.worth)
        # As in a lone pool's fit, a crowd's own correlation only softens the grades of a deep one.
        excess = excess_of(given.correlation)
        worth = 1 / damping(job.counts, (excess + deep * (given.correlation - excess))[:, None])
    return PoolsEstimate(workers, given.correlation, None if scores is None else scored)


def _agreement(job: Answers) -> Floats:
    """[pool], how often two of its answers to a task agree: 0 as by chance, and 1 always."""
    pairs = np.maximum(job.counts * (job.counts - 1), 1)
    same = ((np.einsum("ptc,ptc->pt", job.votes, job.votes) - job.counts) / pairs).sum(axis=1)
    tasks, classes = (job.counts > 1).sum(axis=1), job.votes.shape[2]
    return np.asarray(np.maximum(classes * same - tasks, 0) / (classes - 1) / (tasks + 1))


def _correlations(job: Answers, known: Ints, chances: Floats, prior: Floats) -> Floats:
    """[pool], how much more often two err on one task than their error rates explain."""
    excess, room = TUNING.correlation_weight * prior, np.full(len(prior), TUNING.correlation_weight)
    for pool, (task, worker, label) in enumerate(
        np.split(job.columns.astype(int), job.starts[1:-1], 1)
    ):
        answers, truth = job.counts[pool], known[task]
        right = np.where(truth < 0, chances[task, label], truth == label)
        # Further answers are bought for hard tasks, so error rates go by the number of answers.
        alike = np.unique(answers[task] * len(job.pool) + worker, return_inverse=True)[1]
        errs = ((np.bincount(alike, 1 - right) + 0.5) / (np.bincount(alike) + 2.5))[alike]
        with_a_right = right * (2 * answers[task] - 1 - job.votes[pool, task, label])
        both_wrong = answers * (answers - 1) - np.bincount(task, with_a_right, len(answers))
        by_chance, if_alike = (
            np.bincount(task, each, len(answers)) ** 2 - np.bincount(task, each**2, len(answers))
            for each in (errs, np.sqrt(errs * (1 - errs)))
        )
        weights = 1 / np.maximum(answers - 1, 1)  # pairs on one task are far from independent
        excess[pool] += weights @ (both_wrong - by_chance)
        room[pool] += weights @ if_alike
    return np.asarray(excess / room)
