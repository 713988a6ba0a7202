"""Every task's log-odds under a fit, in a form that takes in further answers."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot, inner, jit
from crowd.model.tuning import TUNING
from crowd.model.votes import lattice

ODDS, SCORED, VOTES = range(3)
"""What places a task: its log-odds; those, even with no answer yet; or its counts of votes."""

BINS, BIN_WIDTH = 64, 0.125
"""Of log-odds."""


class Posterior(NamedTuple):
    """The workers are those of the fit, and then a newcomer to each pool.

    Attributes:
        offset: [question, task, class], all that does not move between fits.
        support: [question, pool, task, class], the evidence of the answers.
        weights, correlation: [question, pool], what its support counts for, and ρ.
        evidence: [question, worker, said, class], what a further answer adds to `support`.
        counts, pool: [pool, task], the number of answers; and [worker].
        said: As in `Labels`.
    """

    offset: Floats
    support: Floats
    weights: Floats
    correlation: Floats
    evidence: Floats
    counts: Ints
    pool: Ints
    said: Ints
    kind: int


def joined(questions: Sequence[Posterior], said: Ints) -> Posterior:
    if len(questions) == 1:
        return questions[0]._replace(said=said)
    by_question = Posterior._fields[: Posterior._fields.index("counts")]
    parts: Any = {
        name: np.concatenate([getattr(q, name) for q in questions]) for name in by_question
    }
    return questions[0]._replace(said=said, **parts)


@inner
def damping(labels: Any, correlation: Any) -> Any:
    """Errors on one task go together, so its labels are worth `labels / damping` lone ones.

    From Python, it also takes arrays.
    """
    return 1 + correlation * (labels - (labels > 0))


@inner
def excess_of(correlation: Any) -> Any:
    """The part of a pool's correlation that a crowd lacks."""
    return (correlation - TUNING.correlation) / (1 - TUNING.correlation)


@inner
def answers_to(posterior: Posterior, task: int) -> int:
    labels = 0
    for pool in range(len(posterior.counts)):
        labels += posterior.counts[pool, task]
    return labels


@inner
def place_of(posterior: Posterior, task: int) -> int:
    """The bin of the lead of a task's top class over its second, or its node of the votes' lattice.

    Of several questions, the one with the least lead counts.
    """
    labels, (questions, pools, _, classes) = answers_to(posterior, task), posterior.support.shape
    if labels == 0 and posterior.kind != SCORED:
        return 0  # however lopsided the classes, a task deserves a first look
    lead = math.inf
    for q in range(questions):
        top = second = -math.inf
        for c in range(classes):
            value = posterior.offset[q, task, c]
            for p in range(pools):
                if posterior.counts[p, task]:
                    damped = damping(posterior.counts[p, task], posterior.correlation[q, p])
                    value += posterior.support[q, p, task, c] * (posterior.weights[q, p] / damped)
            top, second = max(top, value), max(second, min(top, value))
        lead = min(lead, top - second)
    if posterior.kind != VOTES:
        return min(int(lead / BIN_WIDTH + 0.5), BINS - 1)
    if classes == 2 and questions == 1:  # the lattice then knows which class leads
        lead = posterior.support[0, 0, task, 1] * 2 - labels
    return lattice.node_of(labels, int(lead), classes == 2)


@jit
def places_of(posterior: Posterior) -> Ints:
    places = np.empty(posterior.counts.shape[1], np.int64)
    for task in range(len(places)):
        places[task] = place_of(posterior, task)
    return places


@inner
def take_in(posterior: Posterior, task: int, worker: int, label: int) -> None:
    pool, (questions, _, classes) = posterior.pool[worker], posterior.offset.shape
    posterior.counts[pool, task] += 1
    for q in range(questions):
        said = posterior.said[label, q]
        for c in range(classes):
            posterior.support[q, pool, task, c] += posterior.evidence[q, worker, said, c]


@hot
def take_in_all(posterior: Posterior, task: Ints, worker: Ints, label: Ints) -> None:
    for i in range(len(task)):
        take_in(posterior, task[i], worker[i], label[i])
