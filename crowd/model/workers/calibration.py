"""Correct the model's log-odds by what known answers and classifiers' scores show."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import inline, jit
from crowd.model.tuning import TUNING
from crowd.model.workers.softmax import combine, minimise


def centred(logs: Floats) -> Floats:
    return np.asarray(logs - logs.mean(axis=-1, keepdims=True))


def weigh_scores(logs: Floats, prior: Floats, support: Floats, flat: float) -> Floats:
    """What classifiers add to each [task, class], weighed so as to predict the answers best.

    `support` is the answers' log-likelihood, and `logs` each classifier's log-odds. One that
    predicts nothing gets no weight, and copies of one share its weight.
    """
    usual = TUNING.score_trust / len(logs)

    def loss(weights: Floats, _: None) -> tuple[float, Floats]:
        by_task = weights[:, None].repeat(len(support), axis=1)
        (before, size), (after, new_size) = (
            combine(offset, logs, by_task) for offset in (prior, prior + support)
        )
        pull = (weights - usual) / usual
        return pull @ pull / 2 + size - new_size, pull / usual + np.tensordot(logs, before - after)

    return np.tensordot(minimise(loss, None, np.full(len(logs), usual), 0.0, flat), logs, 1)


class _Sample(NamedTuple):
    """The arguments of `calibrate`, and each term's spread."""

    evidence: Floats
    shares: Floats
    truth: Ints
    log_shares: Floats
    spreads: Floats


def calibrate(
    log_shares: Floats, evidence: Floats, shares: Floats, truth: Ints, flat: float
) -> tuple[Floats, Floats, Floats]:
    """A logistic layer that fits some tasks to their `truth`, pulled toward changing nothing.

    It gives a weight for each source of `evidence`, a lean toward each class, and what a share of
    the votes for one class says of each.
    """
    sources, _, classes = evidence.shape
    spreads = _spreads(sources, classes, np.count_nonzero(evidence.any(axis=(1, 2))) > 1)
    sample = _Sample(evidence, shares, truth, log_shares, spreads)
    scaled = _fit(sample, np.zeros(len(spreads)), flat) * spreads
    confusion = centred(scaled[-classes * classes :].reshape(classes, classes).T).T
    weights = np.exp(np.minimum(scaled[0] + scaled[1 : 1 + sources], 20))
    return weights, scaled[1 + sources :][:classes], confusion


@lru_cache(maxsize=8)
def _spreads(sources: int, classes: int, are_several: bool) -> Floats:
    """The standard deviation of each term's prior."""
    each = TUNING.temperature_spread, TUNING.pool_spread * are_several, TUNING.class_spread
    confusion = TUNING.confusion_spread * math.sqrt(2 / classes)
    return np.repeat([*each, confusion], [1, sources, classes, classes**2])


@jit
def _fit(sample: _Sample, start: Floats, flat: float) -> Floats:
    return minimise(_loss, sample, start, -math.inf, flat)


@inline
def _loss(terms: Floats, sample: _Sample) -> tuple[float, Floats]:
    evidence, shares, truth, log_shares, spreads = sample
    sources, tasks, classes = evidence.shape
    leans, slope = 1 + sources, np.zeros(len(terms))
    offset, weights = np.zeros((tasks, classes)), np.zeros((sources, tasks))
    for s in range(sources):
        weights[s] = math.exp(min(terms[0] * spreads[0] + terms[1 + s] * spreads[1 + s], 20))
    for t in range(tasks):
        for c in range(classes):
            offset[t, c] += log_shares[c] + terms[leans + c] * spreads[leans]
            share, row = (shares[t, c] - 1 / classes) * spreads[-1], leans + (1 + c) * classes
            for true in range(classes):
                offset[t, true] += share * terms[row + true]
    misses, value = combine(offset, evidence, weights)
    for t in range(tasks):
        value -= offset[t, truth[t]]
        misses[t, truth[t]] -= 1
        for s in range(sources):
            value -= weights[s, t] * evidence[s, t, truth[t]]
            for c in range(classes):
                slope[1 + s] += weights[s, t] * evidence[s, t, c] * misses[t, c]
        for c in range(classes):
            slope[leans + c] += misses[t, c]
            share, row = shares[t, c] - 1 / classes, leans + (1 + c) * classes
            for true in range(classes):
                slope[row + true] += share * misses[t, true]
    for s in range(sources):
        slope[0] += slope[1 + s]
    for i in range(len(terms)):
        value += terms[i] ** 2 / 2
        slope[i] = terms[i] + spreads[i] * slope[i]
    return value, slope
