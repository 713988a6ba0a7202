"""Fit pools of annotators, within each of which errors go together.

A pool has a typical worker of its own. Its n answers to a task count as n / (1 + ρ(n − 1)) lone
ones, and pools are independent of each other.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from bandits.arrays import Bools, Floats, Ints
from crowd.model.posterior import damping
from crowd.model.tuning import TUNING
from crowd.model.workers.calibration import weigh_scores
from crowd.model.workers.confusion import mediocre
from crowd.model.workers.estimate import Answers, Estimate, Given, estimate
from crowd.model.workers.softmax import combine, minimise


class PoolsEstimate(NamedTuple):
    """What the answers say, with each pool's ρ and what classifiers add to each [task, class]."""

    workers: Estimate
    correlation: Floats
    scored: Floats | None

    @property
    def offset(self) -> Floats:
        return self.workers.prior if self.scored is None else self.workers.prior + self.scored

    def chances(self, tasks: Ints) -> Floats:
        """[one of `tasks`, class]. Known answers have no part in it but by grading the workers."""
        support, worth = self.workers.support.take(tasks, 1), self.workers.worth.take(tasks, 1)
        return combine(self.offset.take(tasks, 0), support, worth)[0]


def are_corrections(chances: Floats, truth: Ints) -> bool:
    """Whether tasks were made known because their labels were wrong: most are, beyond chance."""
    is_top = chances == chances.max(axis=1, keepdims=True)
    is_decided = is_top.sum(axis=1) == 1
    right = is_top[np.arange(len(truth)), truth] & is_decided
    return bool(right.sum() < TUNING.corrections / chances.shape[1] * is_decided.sum())


def fit_pools(
    job: Answers, is_model: list[bool], truth: Ints, scores: Floats | None, cautious: bool
) -> PoolsEstimate:
    """Fit a `job`, given each task's `truth` or −1, and [classifier, task, class] log-odds.

    A majority that errs together can outweigh the known answers in grading the workers. So if
    grading on those alone predicts them clearly better, that is done instead. Each is predicted
    without its own task, as no answer vouches for itself.
    """
    classes, (known,) = job.votes.shape[2], (truth >= 0).nonzero()
    least = np.array([TUNING.model_correlation if it else TUNING.correlation for it in is_model])
    accuracy, nothing = np.array([mediocre(classes)] * len(least)), job.votes[:0]
    given, starts = (
        Given(truth, job.votes[0, :0], nothing, accuracy, least, 1.0, cautious),
        job.starts.tolist(),
    )

    def fit(given: Given) -> PoolsEstimate:
        if scores is None and len(set(starts)) <= 2:  # one pool at most has answered
            return PoolsEstimate(_estimate(job, given), least, None)
        return _fit_together(job, given, np.array(is_model), scores)

    usual = fit(given)
    if not len(known):
        return usual
    truth, chances = truth[known], usual.chances(known)
    is_wrong = chances.argmax(axis=1) != truth
    if np.count_nonzero(is_wrong) <= TUNING.clear_lead**2:
        return usual
    graded = fit(given._replace(unknown_weight=0.0))
    gains = is_wrong * 1 - (graded.chances(known).argmax(axis=1) != truth)
    if gains.sum() <= TUNING.clear_lead * np.count_nonzero(gains) ** 0.5:
        return usual
    judges = chances, job.votes[:, known].sum(axis=0)
    return usual if any(are_corrections(judge, truth) for judge in judges) else graded


def _estimate(job: Answers, given: Given) -> Estimate:
    return estimate(job, given, None if job.votes.shape[2] == 2 else job.votes.shape[2])


def _fit_together(
    job: Answers, given: Given, is_model: Bools, scores: Floats | None
) -> PoolsEstimate:
    """Fit each pool in the light of the others and of the classifiers, a few times over."""
    least, classes, are_several = (
        given.correlation,
        job.votes.shape[2],
        job.counts.any(axis=1).sum() > 1,
    )
    flat = TUNING.buying_slope if given.cautious else TUNING.final_slope

    def weigh(prior: Floats, support: Floats, worth: Floats) -> Floats:
        if scores is None:
            return np.zeros(prior.shape)
        return weigh_scores(scores, prior, np.einsum("pt,ptc->tc", worth, support), flat)

    # What each pool says of a task is `support` times `powers`.
    if are_several:
        # People who often part from each other are no copies. If they could be taken for them,
        # then whatever they say against a poor model would count against themselves.
        likely = np.interp(_agreement(job), TUNING.copying, (0, TUNING.most_correlation))
        likely = np.maximum(likely, least)
        most = np.where(is_model | (given.known >= 0).any(), TUNING.most_correlation, likely)
        given = given._replace(accuracy=_accuracies(job, given.known, likely, flat))
        # Until correlations are measured, any pool may err together as models do.
        damped = damping(job.counts, np.maximum(likely, TUNING.model_correlation)[:, None])
        support, powers = job.votes, (logit(given.accuracy) + np.log(classes - 1))[:, None] / damped
    else:
        shares = job.votes / np.maximum(job.counts, 1)[..., None]
        support, powers = np.log(shares + TUNING.slip / classes), np.ones(job.counts.shape)
    prior: Floats = np.zeros(support.shape[1:])
    worth = powers
    scored, others = weigh(prior, support, worth), 1 - np.eye(len(least))[..., None]
    for _ in range(TUNING.buying_rounds if given.cautious else TUNING.final_rounds):
        chances = combine(prior + scored, support, worth)[0]
        if are_several:
            found = _correlations(job, given.known, chances, least)
            given = given._replace(correlation=np.clip(found, least, most))
        outside = np.array([combine(scored, support, powers * rest)[0] for rest in others])
        workers = _estimate(job, given._replace(start=chances, outside=outside))
        # One pool's fit allows for a crowd's correlation; more would let it vouch for itself.
        prior, support, worth, powers = workers[:4]
        scored = weigh(prior, support, worth)
    return PoolsEstimate(workers, given.correlation, None if scores is None else scored)


def _agreement(job: Answers) -> Floats:
    """[pool], how often two of its answers to a task agree: 0 as by chance, and 1 always."""
    pairs = np.maximum(job.counts * (job.counts - 1), 1)
    same = ((np.einsum("ptc,ptc->pt", job.votes, job.votes) - job.counts) / pairs).sum(axis=1)
    tasks, classes = (job.counts > 1).sum(axis=1), job.votes.shape[2]
    return np.asarray(np.maximum(classes * same - tasks, 0) / (classes - 1) / (tasks + 1))


def _accuracies(job: Answers, truth: Ints, correlation: Floats, flat: float) -> Floats:
    """Each pool's likeliest accuracy, were all its workers alike.

    The full fit starts here. From a plain vote it would hardly move, as a cheap pool's many
    answers that nothing contradicts vouch for themselves.
    """
    worth, classes = 1 / damping(job.counts, correlation[:, None]), job.votes.shape[2]
    compared = np.flatnonzero((job.counts.sum(axis=0) > 1) | (truth >= 0))
    votes, worth, truth = job.votes.take(compared, 1), worth.take(compared, 1), truth[compared]
    ruled_out = np.where((truth[:, None] < 0) | (truth[:, None] == np.arange(classes)), 0, -np.inf)
    given = (worth * job.counts[:, compared]).sum(axis=1) + TUNING.pool_weight
    imagined = TUNING.pool_weight * mediocre(classes)

    def loss(odds: Floats, _: None) -> tuple[float, Floats]:
        chances, total = combine(ruled_out, votes, worth * (odds + np.log(classes - 1))[:, None])
        right = (np.einsum("ptc,tc->pt", votes, chances) * worth).sum(axis=1) + imagined
        value = given @ np.logaddexp(0, odds) - imagined * odds.sum() - total
        return value, given * expit(odds) - right

    start = np.full(len(votes), logit(mediocre(classes)))
    return np.asarray(expit(minimise(loss, None, start, logit(1 / classes), flat)))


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
