"""Fit the workers model: Dawid-Skene with shrinkage, and each answer left out of its own weight."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import wide
from bandits.jit import inline, inner, jit
from crowd.model.tuning import TUNING
from crowd.model.workers.confusion import (
    Crowd,
    answer_rates,
    fit_crowd,
    habits_of,
    mediocre,
)
from crowd.model.workers.trust import set_trust

_MOST_SWEEPS, _CAUTIOUS_SWEEPS = 40, 5
_FIRST_SWEEPS = 3  # after which trust is set
_SETTLED = 1e-3  # a fit ends when a sweep moves the average task's beliefs by less

_Answers = tuple[Ints, Ints, Ints]  # their tasks, workers and labels


class Estimate(NamedTuple):
    """What the answers say. A further answer adds `evidence[worker, said]` to `support[task]`.

    Attributes:
        shares: [class], the prior.
        support: [task, class], the log-likelihood of its answers, were they independent.
        confusion: [worker, said, true], the chance of each further answer.
        evidence: [worker, said, true].
    """

    shares: Floats
    support: Floats
    confusion: Floats
    evidence: Floats


class Given(NamedTuple):
    """What else helps to grade the workers. Each array is empty where it does not apply.

    Attributes:
        known: [task], the true class, or −1.
        start: [task, class], the beliefs to start from in place of the votes.
        outside: [task, class], the likelihood of any other evidence.
        powers: [task], what the likelihood of these workers' own answers is raised to.
        unknown_weight: What a task whose class is not known counts for.
        accuracy: The typical worker's, before their answers are seen.
    """

    known: Ints
    start: Floats
    outside: Floats
    powers: Floats
    unknown_weight: float
    accuracy: float


def estimate(
    task: Ints, worker: Ints, label: Ints, tasks: int, workers: int, classes: int, cautious: bool
) -> Estimate:
    """`estimate_given` the answers alone."""
    none = np.zeros((0, 0))
    nothing = Given(np.zeros(0, np.int32), none, none, np.zeros(0), 1.0, mediocre(classes))
    return estimate_given(task, worker, label, (tasks, workers, classes), nothing, cautious)


def estimate_given(
    task: Ints, worker: Ints, label: Ints, sizes: tuple[int, int, int], also: Given, cautious: bool
) -> Estimate:
    """It never starts from an earlier fit, so it depends on its arguments alone.

    Buying needs a `cautious` fit, which is slow to believe in lopsided classes. A few labels a task
    hardly tell those from a crowd that leans one way, and a buyer who believed in them would
    stop buying the very labels that could prove it wrong.
    """
    tasks, workers, classes = sizes
    by_task, by_worker = (tasks, classes), (workers, classes, classes)
    found = Estimate(np.empty(classes), np.empty(by_task), np.empty(by_worker), np.empty(by_worker))
    work = _Work(
        votes=np.zeros(by_task),
        grades=np.zeros(by_task),
        beliefs=np.empty(by_task),
        received=np.zeros(tasks),
        trust=np.ones(workers),
        rates=np.empty((len(label), classes)),
        nothing=np.zeros((1, classes)),
        next_rates=np.empty((workers * classes, classes)),
    )
    # Unsigned indices spare every look-up a test for a negative one.
    answers = task.astype(np.uint32), worker.astype(np.uint32), label.astype(np.uint32)
    anchor = TUNING.anchor * (also.powers.mean() if len(also.outside) else 1.0)
    many = None if classes == 2 else classes
    _fit(answers, _every_answer(workers, classes), also, anchor, cautious, many, work, found)
    return found


class _Work(NamedTuple):
    """A fit's own arrays. Allocating them here saves compiling the code for it.

    Attributes:
        votes, grades, beliefs: [task, class]. Workers are graded against a blend of the other two.
        received, trust: [task], its answers; and [worker], as in `trust.set_trust`.
        rates, next_rates: [answer, class], for the answers given and for `_every_answer`.
        nothing: The beliefs about a task that is not among these.
    """

    votes: Floats
    grades: Floats
    beliefs: Floats
    received: Floats
    trust: Floats
    rates: Floats
    nothing: Floats
    next_rates: Floats


@lru_cache(maxsize=4)
def _every_answer(workers: int, classes: int) -> _Answers:
    """Each answer that each worker might give next."""
    worker, label = np.divmod(np.arange(workers * classes, dtype=np.uint32), np.uint32(classes))
    return np.zeros_like(label), worker, label


@jit
def _fit(
    answers: _Answers,
    future: _Answers,
    also: Given,
    anchor: float,
    cautious: bool,
    many: int | None,
    work: _Work,
    found: Estimate,
) -> None:
    """Grade workers and weigh answers in turn, until the grades settle. It fills in `found`.

    Args:
        many: The classes, or None for two. Compiled for just two, a fit is a fifth faster.
    """
    classes = wide(2) if many is None else many
    (task, worker, label), likelihood = answers, found.support
    votes, grades, beliefs, received, trust, rates, nothing, next_rates = work
    started = _vote(classes, task, label, votes, received) + 1e-9
    anchor *= min(max(len(label) / started / TUNING.anchor_depth - 1, 0.0), 1.0)
    _grade(classes, also.start if len(also.start) else votes, votes, received, 0.0, also, grades)
    sweeps, most = 0, _CAUTIOUS_SWEEPS if cautious else _MOST_SWEEPS
    while True:
        counts, tasks_by_class = _count(classes, task, worker, label, grades, len(trust))
        crowd = fit_crowd(classes, counts, tasks_by_class, also.accuracy, cautious)
        habits = habits_of(classes, counts, crowd)
        answer_rates(classes, counts, crowd, habits, task, worker, label, grades, rates)
        _believe(classes, task, worker, label, rates, trust, crowd, also, likelihood, beliefs)
        moved = _grade(classes, beliefs, votes, received, anchor, also, grades)
        sweeps += 1
        if sweeps == _FIRST_SWEEPS and also.unknown_weight:
            set_trust(classes, task, worker, label, beliefs, rates, crowd, trust)
        if sweeps == most or (sweeps > _FIRST_SWEEPS and moved < _SETTLED * started):
            break
    answer_rates(
        classes, counts, crowd, habits, future[0], future[1], future[2], nothing, next_rates
    )
    _finish(classes, crowd, trust, next_rates, found)


@inner
def _vote(classes: int, task: Ints, label: Ints, votes: Floats, received: Floats) -> int:
    """Fill in each task's number of answers and each class's share, and count those with any."""
    started = 0
    for i in range(len(task)):
        votes[task[i], label[i]] += 1
        received[task[i]] += 1
    for t in range(len(votes)):
        started += received[t] > 0
        for c in range(classes):
            votes[t, c] /= max(received[t], 1.0)
    return started


@inline
def _count(
    classes: int, task: Ints, worker: Ints, label: Ints, grades: Floats, workers: int
) -> tuple[Floats, Floats]:
    """The `counts` of `confusion`, and how many tasks each class has."""
    counts, tasks_by_class = np.zeros((workers, classes, classes)), np.zeros(classes)
    for i in range(len(label)):
        for c in range(classes):
            counts[worker[i], label[i], c] += grades[task[i], c]
    for c in range(classes):
        total = 0.0
        for t in range(len(grades)):
            total += grades[t, c]
        tasks_by_class[c] = total
    return counts, tasks_by_class


@inner
def _grade(
    classes: int,
    beliefs: Floats,
    votes: Floats,
    received: Floats,
    anchor: float,
    also: Given,
    grades: Floats,
) -> float:
    """Update what workers are graded against, and return how many tasks' worth it moved."""
    moved = 0.0
    for t in range(len(grades)):
        for c in range(classes):
            grade = (1 - anchor) * beliefs[t, c] + anchor * votes[t, c]
            if len(also.known):
                grade = also.unknown_weight * grade if also.known[t] < 0 else also.known[t] == c
            grade *= received[t] > 0
            moved += abs(grade - grades[t, c])
            grades[t, c] = grade
    return moved / 2


@inner
def _believe(
    classes: int,
    task: Ints,
    worker: Ints,
    label: Ints,
    rates: Floats,
    trust: Floats,
    crowd: Crowd,
    also: Given,
    likelihood: Floats,
    beliefs: Floats,
) -> None:
    """Weigh each answer by its worker's rates as far as they are trusted, and else the crowd's."""
    tasks = len(beliefs)
    _, confusion, shares, as_votes = crowd
    for t in range(tasks):
        for c in range(classes):
            likelihood[t, c] = 1.0
    for i in range(len(task)):
        t, a, share, total = task[i], label[i], trust[worker[i]], 0.0
        for c in range(classes):
            rate = share * rates[i, c] + (1 - share) * confusion[a, c]
            likelihood[t, c] *= rate * as_votes[a, c]
            total += likelihood[t, c]
        if total < 1e-100:
            for c in range(classes):
                likelihood[t, c] /= total
    for t in range(tasks):
        total = 0.0
        for c in range(classes):
            if len(also.outside):
                beliefs[t, c] = shares[c] * also.outside[t, c] * likelihood[t, c] ** also.powers[t]
            else:
                beliefs[t, c] = shares[c] * likelihood[t, c]
            total += beliefs[t, c]
        for c in range(classes):
            beliefs[t, c] /= total


@inner
def _finish(classes: int, crowd: Crowd, trust: Floats, next_rates: Floats, found: Estimate) -> None:
    """Fill in the rest of `found`, and take the log of the likelihoods that it holds."""
    for c in range(classes):
        found.shares[c] = crowd.shares[c]
        for t in range(len(found.support)):
            found.support[t, c] = math.log(found.support[t, c] + 1e-300)
        for w in range(len(trust)):
            for a in range(classes):
                own = next_rates[w * classes + a, c]
                rate = trust[w] * own + (1 - trust[w]) * crowd.confusion[a, c]
                found.confusion[w, a, c] = rate
                found.evidence[w, a, c] = math.log(rate * crowd.as_votes[a, c])
