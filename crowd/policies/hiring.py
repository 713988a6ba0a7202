"""Which arriving workers are worth their price, judged from the answers bought so far."""

import math

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot, jit
from crowd.model.tuning import TUNING
from crowd.model.workers.estimate import Estimate

FIRST_PRICE = 1e-3
_PRICE_STEP = 0.3


@jit
def merits(found: Estimate, task: Ints, worker: Ints, labels: Ints) -> Floats:
    """[worker], what multiplies a task's index to give the worth of their answer to it.

    It rests on Cramér's V between their answer and the class: 0 for a spammer and 1 for an oracle.
    Workers whose answers have seldom been compared with another's get the benefit of the doubt.
    """
    workers, classes, _ = found.confusion.shape
    compared, merit = np.zeros(workers), np.zeros(workers)
    for i in range(len(task)):
        compared[worker[i]] += 1 - 1 / labels[task[i]]
    for w in range(workers):
        chi_squared = 0.0
        for said in range(classes):
            rates, overall = found.confusion[w, said], 0.0
            for c in range(classes):
                overall += found.shares[c] * rates[c]
            for c in range(classes):
                chi_squared += found.shares[c] * (rates[c] - overall) ** 2 / overall
        hope = TUNING.optimism / math.sqrt(1 + compared[w])
        merit[w] = (math.sqrt(chi_squared / (classes - 1)) + hope) ** TUNING.sharpness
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
