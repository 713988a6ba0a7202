"""Which arriving workers are worth their price, judged from the answers bought so far."""

import math

import numpy as np

from bandits.arrays import Floats
from bandits.jit import hot, jit
from crowd.model.tuning import TUNING
from crowd.model.workers.estimate import Estimate

FIRST_PRICE = 1e-3
_PRICE_STEP = 0.3


@jit
def merits(found: Estimate) -> Floats:
    """[worker], what multiplies a task's index to give the worth of their answer to it.

    It rests on Cramér's V between their answer and the class: 0 for a spammer and 1 for an oracle.
    """
    workers, classes, _ = found.confusion.shape
    merit = np.zeros(workers)
    for w in range(workers):
        chi_squared = 0.0
        for said in range(classes):
            rates, overall = found.confusion[w, said], 0.0
            for c in range(classes):
                overall += found.shares[c] * rates[c]
            for c in range(classes):
                chi_squared += found.shares[c] * (rates[c] - overall) ** 2 / overall
        merit[w] = math.sqrt(chi_squared / (classes - 1)) ** TUNING.sharpness
    return merit


@hot
def next_price(price: float, hired: bool, share: float) -> float:
    """A price that settles where `share` of the arrivals are hired."""
    return max(price * math.exp(_PRICE_STEP * (hired - share)), 1e-300)


@hot
def urgency(labels: int, bought: int, tasks: int) -> int:
    """Early on, answers go three to a task: workers cannot be judged until they overlap."""
    if 2 * bought >= tasks or labels >= 3:
        return 0
    return 2 if labels else 1
