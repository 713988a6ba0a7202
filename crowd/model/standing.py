"""Where every task stands under a fit, in a form that takes in further answers."""

import math
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot, inner, jit
from crowd.model.votes import lattice
from crowd.model.workers import odds

ODDS, SCORED, VOTES = range(3)
"""What a node is made from: log-odds; those, even with no answer yet; or counts of votes."""


class Standing(NamedTuple):
    """Every task's log-odds, in parts that a further answer can be added to.

    Attributes:
        offset: [task, class], all that does not move between fits.
        support, counts: [task, pool, class] and [task, pool], the answers' evidence and number.
        correlation: [pool].
        evidence, pool: [worker, said, class] and [worker]. The last worker is any newcomer.
        chances: [worker, said, class], of each answer together with each true class.
    """

    offset: Floats
    support: Floats
    counts: Ints
    correlation: Floats
    evidence: Floats
    pool: Ints
    chances: Floats
    kind: int


def of_votes(votes: Ints) -> Standing:
    """Every answer is one vote, whoever gives it."""
    same = np.eye(votes.shape[1])[None]
    support, counts = votes[:, None].astype(float), votes.sum(axis=1, dtype=np.int64)[:, None]
    offset, pool = np.zeros(votes.shape), np.zeros(1, np.int64)
    return Standing(offset, support, counts, np.zeros(1), same, pool, same / same.sum(), VOTES)


@inner
def answers_to(standing: Standing, task: int) -> int:
    labels = 0
    for pool in range(len(standing.correlation)):
        labels += standing.counts[task, pool]
    return labels


@inner
def _log_odds(standing: Standing, task: int, c: int) -> float:
    total = standing.offset[task, c]
    for p in range(len(standing.correlation)):
        damping = odds.damping(standing.counts[task, p], standing.correlation[p])
        total += standing.support[task, p, c] / damping
    return float(total)


@inner
def node_of(standing: Standing, task: int) -> int:
    """The task's node in the fit's `Beliefs`."""
    labels, classes = answers_to(standing, task), standing.offset.shape[1]
    if labels == 0 and standing.kind != SCORED:
        return 0  # however lopsided the classes, a task deserves a first look
    top = second = -np.inf
    for c in range(classes):
        value = _log_odds(standing, task, c)
        top, second = max(top, value), max(second, min(top, value))
    if standing.kind != VOTES:
        return odds.node_at(labels, top - second)
    lead = standing.support[task, 0, 1] * 2 - labels if classes == 2 else top - second
    return lattice.node_of(labels, int(lead), classes == 2)


@inner
def bin_of(standing: Standing, task: int) -> int:
    """The bin of the log-odds of the task's top class against all the others together."""
    if answers_to(standing, task) == 0 and standing.kind != SCORED:
        return 0
    top, rest = -np.inf, 0.0  # `rest` is relative to `top`
    for c in range(standing.offset.shape[1]):
        value = _log_odds(standing, task, c)
        if value > top:
            top, rest = value, (rest + 1) * math.exp(top - value)
        else:
            rest += math.exp(value - top)
    return odds.node_at(0, max(-math.log(rest + 1e-300), 0.0))


@inner
def take_in(standing: Standing, task: int, worker: int, label: int) -> None:
    if not 0 <= worker < len(standing.pool):
        worker = len(standing.pool) - 1
    pool = standing.pool[worker]
    standing.counts[task, pool] += 1
    for c in range(standing.offset.shape[1]):
        standing.support[task, pool, c] += standing.evidence[worker, label, c]


@hot
def take_in_all(standing: Standing, task: Ints, worker: Ints, label: Ints) -> None:
    for i in range(len(task)):
        take_in(standing, task[i], worker[i], label[i])


@jit
def nodes_of(standing: Standing) -> Ints:
    nodes = np.empty(len(standing.offset), np.int64)
    for task in range(len(nodes)):
        nodes[task] = node_of(standing, task)
    return nodes


@jit
def bins_of(standing: Standing) -> Ints:
    bins = np.empty(len(standing.offset), np.int64)
    for task in range(len(bins)):
        bins[task] = bin_of(standing, task)
    return bins
