"""The search for weights, against SciPy on the same losses written plainly."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, softmax

from crowd.model.tuning import TUNING
from crowd.model.workers.calibration import calibrate, weigh_scores
from crowd.model.workers.softmax import combine


def test_combining_is_a_softmax():
    rng = np.random.default_rng(0)
    offset, evidence, weights = (
        rng.normal(size=(900, 4)),
        rng.normal(size=(2, 900, 4)),
        rng.random((2, 900)),
    )
    logs = offset + (weights[..., None] * evidence).sum(axis=0)
    chances, total = combine(offset, evidence, weights)
    assert chances == pytest.approx(softmax(logs, axis=1))
    assert total == pytest.approx(logsumexp(logs, axis=1).sum())


@pytest.mark.parametrize(("tasks", "classes"), [(0, 2), (30, 2), (50, 5), (3000, 3)])
def test_calibrating_finds_the_most_probable_layer(tasks, classes):
    rng = np.random.default_rng(0)
    truth, prior = rng.integers(classes, size=tasks), np.log(rng.dirichlet([9] * classes))
    evidence = 3 * rng.normal(size=(2, tasks, classes)) + [[[1]], [[4]]] * np.eye(classes)[truth]
    shares = rng.dirichlet([1] * classes, tasks)

    def logs(terms):
        common, each, lean, confusion = np.split(terms, [1, 3, 3 + classes])
        weights = np.exp(TUNING.temperature_spread * common + TUNING.pool_spread * each)
        confusion = TUNING.confusion_spread * np.sqrt(2 / classes) * confusion.reshape(classes, -1)
        offset = prior + TUNING.class_spread * lean + (shares - 1 / classes) @ confusion
        return log_softmax(offset + np.tensordot(weights, evidence, 1), axis=1), weights

    best = minimize(
        lambda terms: terms @ terms / 2 - logs(terms)[0][np.arange(tasks), truth].sum(),
        np.zeros(3 + classes + classes**2),
    ).x
    weights, lean, confusion = calibrate(prior, evidence, shares, truth, 1e-4)
    ours = prior + lean + shares @ confusion + np.tensordot(weights, evidence, 1)
    assert weights == pytest.approx(logs(best)[1], abs=1e-3)
    assert log_softmax(ours, axis=1) == pytest.approx(logs(best)[0], abs=1e-2)


def test_classifiers_get_the_most_probable_weights_and_none_below_zero():
    rng = np.random.default_rng(0)
    is_true, usual = np.eye(3)[rng.integers(3, size=400)], TUNING.score_trust / 2
    support = 2 * is_true + rng.normal(size=(400, 3))
    logs = rng.normal(size=(2, 400, 3)) + [[[1.5]], [[-1]]] * is_true

    def loss(weights):
        before = log_softmax(np.tensordot(weights, logs, 1), axis=1)
        return ((weights / usual - 1) ** 2).sum() / 2 - logsumexp(before + support, axis=1).sum()

    best = minimize(loss, [usual] * 2, bounds=[(0, None)] * 2).x
    assert best[1] == 0
    found = weigh_scores(logs, np.zeros((400, 3)), support, 1e-4)
    assert found == pytest.approx(np.tensordot(best, logs, 1), abs=1e-3)
