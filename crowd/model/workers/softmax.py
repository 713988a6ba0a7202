"""Classes' chances from weighted evidence, and the search for the weights."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bandits.arrays import Floats
from bandits.jit import inline, jit

_MOST_STEPS = 2000


@jit
def combine(offset: Floats, evidence: Floats, weights: Floats) -> tuple[Floats, float]:
    """The softmax of `offset` + Σ `weights[source, task]` × `evidence[source, task, class]`.

    It also gives the sum over the tasks of the log of what each was divided by.
    """
    sources, tasks, classes = evidence.shape
    chances, total, product = np.zeros((tasks, classes)), 0.0, 1.0
    for t in range(tasks):
        for c in range(classes):
            chances[t, c] = offset[t, c]
        for s in range(sources):
            for c in range(classes):
                chances[t, c] += weights[s, t] * evidence[s, t, c]
        top, size = -math.inf, 0.0
        for c in range(classes):
            top = max(top, chances[t, c])
        for c in range(classes):
            chances[t, c] = math.exp(chances[t, c] - top) if chances[t, c] < top else 1.0
            size += chances[t, c]
        for c in range(classes):
            chances[t, c] *= 1 / size
        total, product = total + top, product * size
        if product > 1e200:  # a log for each task would take as long as the rest
            total, product = total + math.log(product), 1.0
    return chances, total + math.log(product)


@inline
def minimise(
    loss: Callable[[Floats, Any], tuple[float, Floats]],
    given: Any,
    start: Floats,
    low: float,
    flat: float,
) -> Floats:
    """Where `loss(point, given)`, a value and its slope, is least, with no entry below `low`.

    It is projected gradient descent with Barzilai and Borwein's steps, until the slope is `flat`.
    A buyer's fits are so small and so many that SciPy's cost for each call would be most of a run.
    """
    point, trial, step = start.copy(), start.copy(), 0.0
    value, slope = loss(point, given)
    for _ in range(_MOST_STEPS):
        steepest = promised = moved = bent = 0.0
        for i in range(len(point)):
            steepest = max(steepest, min(abs(slope[i]), point[i] - low if slope[i] > 0 else np.inf))
        if steepest <= flat:
            break
        step = step or 1 / (1 + steepest)
        for i in range(len(point)):
            trial[i] = max(point[i] - step * slope[i], low)
            promised += slope[i] * (trial[i] - point[i])
        new_value, new_slope = loss(trial, given)
        if new_value > value + 1e-4 * promised + 1e-12 * abs(value):
            step /= 4
            continue
        for i in range(len(point)):
            moved += (trial[i] - point[i]) ** 2
            bent += (trial[i] - point[i]) * (new_slope[i] - slope[i])
        step = moved / bent if bent > 0 else 2 * step
        point, trial, value, slope = trial, point, new_value, new_slope
    return point
