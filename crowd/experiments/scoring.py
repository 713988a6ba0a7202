"""Scoring a replay: the only code that sees the true labels."""

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot
from crowd.model.states import TIED


def accuracy(support: Floats | Ints, gold: Ints) -> Floats:
    """Each run's accuracy, from [run, task, class] and [run, task], where `gold` is known.

    A tie among j classes that includes the true one earns 1/j. Both arrays may have an axis of
    questions before that of the tasks. A task is then right only if all its questions are.
    """
    if support.ndim == 3:
        support, gold = support[:, None], gold[:, None]
    _score(support, np.ascontiguousarray(gold), result := np.empty(len(gold)))
    return result


@hot
def _score(support: Floats | Ints, gold: Ints, result: Floats) -> None:
    runs, questions, tasks, classes = support.shape
    for run in range(runs):
        earned, scored = 0.0, 0
        for task in range(tasks):
            if gold[run, 0, task] >= 0:
                credit = 1.0
                for q in range(questions):
                    above = level = 0
                    for label in range(classes):
                        lead = (
                            support[run, q, task, label] - support[run, q, task, gold[run, q, task]]
                        )
                        above += lead > TIED
                        level += abs(lead) <= TIED
                    credit *= (above == 0) / level
                earned += credit
                scored += 1
        result[run] = earned / scored


def labels_needed(budgets: list[int], scores: list[float], target: float) -> float | None:
    """The least budget at which a curve, taken as straight between its points, reaches `target`."""
    for point, score in enumerate(scores):
        if score >= target - TIED:
            pair = slice(max(point - 1, 0), point + 1)
            return float(np.interp(target, scores[pair], budgets[pair]))
    return None
