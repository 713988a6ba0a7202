"""What a classifier's predictions are worth, judged on answers that it was not shown.

Content that seems to contradict the answers may be wrong, or they may be. Where it is surest, what
disagreement is left must be theirs. So the weights of both are fitted together.
"""

import numpy as np
from scipy.special import log_softmax

from bandits.arrays import Floats, Ints
from crowd.model.agreement import thinned
from crowd.model.tuning import TUNING

_MOST_CELLS = 40_000  # tasks × classes, to weigh on


def clearness(predicted: Floats, targets: Floats) -> float:
    """By how many standard errors some tasks' [task, class] predictions follow their `targets`."""
    predicted, targets = predicted - predicted.mean(axis=0), targets - targets.mean(axis=0)
    # As if they were shuffled, and doubled, as each of two like tasks predicts the other.
    variance = 2 * ((predicted.T @ predicted) * (targets.T @ targets)).sum() / len(targets)
    return float(np.vdot(predicted, targets) / (np.sqrt(variance) + 1e-9))


def weigh(
    predicted: Floats, tasks: Ints, offset: Floats, support: Floats, truth: Ints
) -> tuple[Floats, float]:
    """What content adds to each [task, class]'s log-odds, and a factor on the answers' own.

    Args:
        tasks: Those that have answers or a `truth`.
        offset, support: The log-odds before those answers, and their log-likelihood.
    """
    from scipy.optimize import minimize  # slow to import, and most jobs have no content

    classes = predicted.shape[1]
    some = thinned(tasks, _MOST_CELLS // classes)
    offset, support, truth = offset[some], support[some], truth[some]
    predicted = predicted / np.sqrt((predicted[tasks] ** 2).sum(axis=1).mean())
    own, known = predicted[some], truth >= 0
    # The more lopsided the answers, the less the fit can be trusted on the classes' shares.
    said = np.bincount(np.where(known, truth, support.argmax(axis=1)), minlength=classes) + 1
    leaning = TUNING.lean_spread + np.log(said).std()
    spreads = np.array([TUNING.content_spread, TUNING.answers_spread, *[leaning] * classes])
    sure = np.where(truth[:, None] == np.arange(classes), 0, -np.inf)[known]

    def loss(point: Floats) -> tuple[float, Floats]:
        slope, log_factor, *lean = point * spreads
        before = log_softmax(offset + slope * own + lean, axis=1)
        seen = log_softmax(scaled := np.exp(log_factor) * support, axis=1)
        seen[known] = sure
        top = (before + seen).max(axis=1, keepdims=True)
        after = np.exp(before + seen - top)
        total = after.sum(axis=1, keepdims=True)
        missed, unsure = np.exp(before) - after / total, np.exp(seen) - after / total
        slopes = [(missed * own).sum(), (unsure * scaled).sum(), *missed.sum(axis=0)]
        return point @ point / 2 - (top + np.log(total)).sum(), point + spreads * slopes

    start = np.eye(len(spreads))[0] / spreads
    most_factor = np.log(TUNING.most_regraded) / TUNING.answers_spread
    limits = [(0, None), (0, most_factor), *[(None, None)] * classes]
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=limits, tol=1e-7).x * spreads
    return found[0] * predicted + found[2:], float(np.exp(found[1]))
