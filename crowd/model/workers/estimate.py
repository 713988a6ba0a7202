"""Fit each pool: Dawid-Skene with shrinkage, and each answer left out of its own weight.

A buyer fits often, and threads take turns at all that is not compiled. So a fit of one pool
is just two compiled calls: `tabulate` and `estimate`.
"""

import math
from typing import NamedTuple

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.experiments.streams import wide
from bandits.jit import inline, inner, jit, merged
from crowd.model.posterior import damping, excess_of
from crowd.model.tuning import TUNING
from crowd.model.workers.confusion import Crowd, answer_rates, fit_crowd, habits_of
from crowd.model.workers.trust import set_trust


class Answers(NamedTuple):
    """A job's answers, pool by pool.

    Attributes:
        columns: [task | worker | label, answer]. Unsigned, which spares each look-up a test.
        starts: Pool p's are those from `starts[p]` to `starts[p + 1] - 1`.
        votes, counts: [pool, task, class], how many gave each class; and [pool, task].
        pool, given: [worker], their pool and their number of answers.
    """

    columns: Ints
    starts: Ints
    votes: Floats
    counts: Ints
    pool: Ints
    given: Ints


@jit
def tabulate(
    task: Ints, worker: Ints, label: Ints, pool: Ints, tasks: int, classes: int
) -> Answers:
    pools, given = pool[-1] + 1, np.zeros(len(pool), np.int64)
    columns, starts = np.zeros((3, len(task)), np.uint32), np.zeros(pools + 1, np.int64)
    votes, counts = np.zeros((pools, tasks, classes)), np.zeros((pools, tasks), np.int64)
    for p in range(pools):
        at = starts[p]
        for i in range(len(task)):
            if pool[worker[i]] == p:
                columns[0, at], columns[1, at], columns[2, at] = task[i], worker[i], label[i]
                votes[p, task[i], label[i]] += 1
                counts[p, task[i]] += 1
                given[worker[i]] += 1
                at += 1
        starts[p + 1] = at
    return Answers(columns, starts, votes, counts, pool, given)


class Given(NamedTuple):
    """What else helps to grade the workers.

    Attributes:
        known: [task], the true class, or −1.
        grading: [task], what it counts for in the workers' grades.
        hearsay: [worker], what their answer to a task that is not known counts for in their grade.
        beliefs: [task, class], what to grade against, once. If it is empty, a pool is graded
            against its own beliefs until they settle.
        accuracy, correlation: [pool], its typical worker's before their answers are seen, and ρ.
        cautious: Whether to be slow to believe in lopsided classes. A few labels a task hardly tell
            those from a crowd that leans one way, and a buyer who believed in them would stop
            buying the very labels that could prove it wrong.
    """

    known: Ints
    grading: Floats
    hearsay: Floats
    beliefs: Floats
    accuracy: Floats
    correlation: Floats
    cautious: bool


class Estimate(NamedTuple):
    """What the answers say. A further answer adds `evidence[worker, said]` to its pool's `support`.

    Attributes:
        prior: [task, class], the log of each class's share, the same for all tasks.
        support: [pool, task, class], the log-likelihood of its answers, were they independent.
        worth: [pool, task], what each of its answers there counts for.
        confusion, evidence: [worker, said, true]. The first is the chance of each further answer.
        strengths: [worker], how far an answer puts its class ahead in log-odds, on average.
    """

    prior: Floats
    support: Floats
    worth: Floats
    confusion: Floats
    evidence: Floats
    strengths: Floats


@jit
def estimate(answers: Answers, also: Given, many: int | None) -> Estimate:
    """It never starts from an earlier fit: workers who vouch for each other gain by every sweep.

    Args:
        many: The classes, or None for two. Compiled for just two, a fit is a fifth faster.
    """
    classes, (pools, tasks) = wide(2) if many is None else many, answers.counts.shape
    by_worker = len(answers.pool), classes, classes
    found = Estimate(
        np.zeros((tasks, classes)),
        np.zeros((pools, tasks, classes)),
        np.zeros((pools, tasks)),
        np.zeros(by_worker),
        np.zeros(by_worker),
        np.zeros(len(answers.pool)),
    )
    shares, total = np.zeros(classes), 0.0
    for p in range(pools):
        seen = 1e-9
        for t in range(tasks):
            found.worth[p, t] = 1 / damping(answers.counts[p, t], also.correlation[p])
            seen += answers.counts[p, t] > 0
        crowd, total = _fit(classes, answers, also, p, seen, found), total + seen
        for c in range(classes):
            shares[c] += seen * crowd.shares[c]
    for c in range(classes):
        log_share = math.log(shares[c] / total)
        for t in range(tasks):
            found.prior[t, c] = log_share
    return found


@inner
def deepness(answers: float, tasks: float) -> float:
    """From 0 to 1, how far a pool has so many answers a task that they vouch for each other."""
    return min(max(answers / (tasks + 1e-9) / TUNING.anchor_depth - 1, 0.0), 1.0)


@merged
def _fit(
    classes: int, answers: Answers, also: Given, pool: int, seen: float, found: Estimate
) -> Crowd:
    """Grade one pool's workers and weigh its answers in turn, until the grades settle."""
    rows, columns = slice(answers.starts[pool], answers.starts[pool + 1]), answers.columns
    task, worker, label = columns[0][rows], columns[1][rows], columns[2][rows]
    likelihood, received = found.support[pool], answers.counts[pool]
    tasks, workers = len(likelihood), len(answers.pool)
    votes, is_vote, unknown = _votes(classes, answers, also, pool)
    grades, beliefs = np.zeros((tasks, classes)), np.zeros((tasks, classes))
    rates, trust, weights = np.zeros((len(label), classes)), np.ones(workers), np.ones(len(label))
    for i in range(len(label)):
        t = task[i]
        if also.known[t] < 0:  # copies of one answer are graded as one
            copies = damping(received[t], excess_of(also.correlation[pool]))
            weights[i] = also.hearsay[worker[i]] * also.grading[t] / copies
    # Workers are graded against a blend of the beliefs and the shares of the votes.
    anchor = TUNING.anchor * deepness(len(label), seen)
    start = also.beliefs if len(also.beliefs) else votes
    _grade(classes, start, votes, received, 0.0, 1.0, also, grades)
    most, leap = (
        (TUNING.buying_sweeps, 1.0) if also.cautious else (TUNING.final_sweeps, TUNING.leap)
    )
    sweep, first = 0, TUNING.first_sweeps
    while True:
        counts, tasks_by_class = _count(classes, task, worker, label, grades, weights, workers)
        crowd = fit_crowd(classes, counts, tasks_by_class, also.accuracy[pool], also.cautious)
        habits = habits_of(classes, counts, crowd)
        answer_rates(classes, counts, crowd, habits, task, worker, label, grades, weights, rates)
        _multiply(classes, task, worker, label, rates, trust, crowd, is_vote, likelihood)
        sweep += 1
        if sweep == most or len(also.beliefs) or not unknown:
            break  # nothing would use new grades, or they cannot change
        _believe(classes, likelihood, received, crowd, beliefs)
        # Grades creep, so every other sweep goes further, and the next mends any overshoot.
        stride = leap if sweep % 2 == 0 and sweep >= first else 1.0
        moved = _grade(classes, beliefs, votes, received, anchor, stride, also, grades)
        if sweep == first:
            set_trust(
                classes, task, worker, label, weights, also.known, beliefs, rates, crowd, trust
            )
        if sweep > first and moved < TUNING.settled * seen:
            break
    # Each answer that each worker might give next, to a task that is not among these.
    future = np.zeros((3, workers * classes), np.uint32)
    for i in range(workers * classes):
        future[1, i], future[2, i] = i // classes, i % classes
    nothing, rates = np.zeros((1, classes)), np.zeros((workers * classes, classes))
    weights = np.zeros(workers * classes)
    answer_rates(
        classes, counts, crowd, habits, future[0], future[1], future[2], nothing, weights, rates
    )
    _finish(classes, crowd, trust, rates, pool, answers.pool, found)
    return crowd


@inline
def _votes(classes: int, answers: Answers, also: Given, pool: int) -> tuple[Floats, Bools, int]:
    """Each task's shares of the votes, whether they count as such, and the tasks that can move.

    A lone answer is no surer than the prior makes it. As a vote, it would confirm itself a little
    more at each sweep.
    """
    received, unknown = answers.counts[pool], 0
    votes, is_vote = np.zeros((len(received), classes)), np.zeros(len(received), np.bool_)
    for t in range(len(received)):
        is_vote[t] = received[t] > 1 or (also.grading[t] == 1 and not len(also.beliefs))
        unknown += also.grading[t] > 0 and also.known[t] < 0 and received[t] > 0
        slip = (1 - also.grading[t]) * (1 - also.accuracy[pool]) / (classes - 1)
        for c in range(classes):
            share = answers.votes[pool, t, c] * (1 / max(received[t], 1))
            votes[t, c] = share + slip * (1 - classes * share)
    return votes, is_vote, unknown


@inline
def _count(
    classes: int,
    task: Ints,
    worker: Ints,
    label: Ints,
    grades: Floats,
    weights: Floats,
    workers: int,
) -> tuple[Floats, Floats]:
    """The `counts` of `confusion`, and how many tasks each class has."""
    counts, tasks_by_class = np.zeros((workers, classes, classes)), np.zeros(classes)
    for i in range(len(label)):
        for c in range(classes):
            counts[worker[i], label[i], c] += weights[i] * grades[task[i], c]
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
    received: Ints,
    anchor: float,
    stride: float,
    also: Given,
    grades: Floats,
) -> float:
    """Update what workers are graded against, and return how many tasks' worth it moved."""
    moved = 0.0
    for t in range(len(grades)):
        held = max(anchor, 1 - also.grading[t])
        for c in range(classes):
            grade = (1 - held) * beliefs[t, c] + held * votes[t, c]
            if also.known[t] >= 0:
                grade = 1.0 * (also.known[t] == c)
            grade *= received[t] > 0
            moved += abs(grade - grades[t, c])
            grades[t, c] = min(max(grade + (stride - 1) * (grade - grades[t, c]), 0.0), 1.0)
    return moved / 2


@inner
def _multiply(
    classes: int,
    task: Ints,
    worker: Ints,
    label: Ints,
    rates: Floats,
    trust: Floats,
    crowd: Crowd,
    is_vote: Bools,
    likelihood: Floats,
) -> None:
    """Weigh each answer by its worker's rates as far as they are trusted, and else the crowd's."""
    _, confusion, _, as_votes = crowd
    for t in range(len(likelihood)):
        for c in range(classes):
            likelihood[t, c] = 1.0
    for i in range(len(task)):
        t, a, share, total = task[i], label[i], trust[worker[i]], 0.0
        for c in range(classes):
            rate = share * rates[i, c] + (1 - share) * confusion[a, c]
            likelihood[t, c] *= rate * as_votes[a, c] if is_vote[t] else rate
            total += likelihood[t, c]
        if total < 1e-100:
            for c in range(classes):
                likelihood[t, c] /= total


@inner
def _believe(
    classes: int, likelihood: Floats, received: Ints, crowd: Crowd, beliefs: Floats
) -> None:
    """Only for the tasks with an answer, as no others grade anyone."""
    for t in range(len(beliefs)):
        if received[t]:
            total = 0.0
            for c in range(classes):
                beliefs[t, c] = crowd.shares[c] * likelihood[t, c]
                total += beliefs[t, c]
            for c in range(classes):
                beliefs[t, c] *= 1 / total


@inner
def _finish(
    classes: int,
    crowd: Crowd,
    trust: Floats,
    rates: Floats,
    pool: int,
    pools: Ints,
    found: Estimate,
) -> None:
    """Fill in the rest of `found`, and take the log of the likelihoods that it holds."""
    for c in range(classes):
        for t in range(found.support.shape[1]):
            likelihood = found.support[pool, t, c]
            found.support[pool, t, c] = 0.0 if likelihood == 1 else math.log(likelihood + 1e-300)
    for w in range(len(pools)):
        for a in range(classes if pools[w] == pool else 0):
            chance = top = second = total = 0.0
            for c in range(classes):
                rate = trust[w] * rates[w * classes + a, c] + (1 - trust[w]) * crowd.confusion[a, c]
                odds = rate * crowd.as_votes[a, c]
                found.confusion[w, a, c], found.evidence[w, a, c] = rate, math.log(odds)
                chance, total = chance + rate * crowd.shares[c], total + odds
                top, second = max(top, odds), max(second, min(top, odds))
            # With many classes, its rival lies between the next best and all the others together.
            lead = math.log(top * top / (second * max(total - top, second))) / 2
            found.strengths[w] += chance * lead
