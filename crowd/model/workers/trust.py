"""How far to tell each worker from the crowd: their answers / (answers + doubt).

Each doubt is weighed by how well it predicts every answer from the task's known class, or
else its other answers. A crowd of equals thus gets a large one, and is left to a plain vote.
"""

import math

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import inline
from crowd.model.tuning import TUNING
from crowd.model.workers.confusion import Crowd

_DOUBTS = np.array(TUNING.doubts)


@inline
def set_trust(
    classes: int,
    task: Ints,
    worker: Ints,
    label: Ints,
    weights: Floats,
    known: Ints,
    beliefs: Floats,
    rates: Floats,
    crowd: Crowd,
    trust: Floats,
) -> None:
    """Fill in `trust[worker]`. `beliefs` must come from `rates` fully trusted."""
    doubts, workers = len(_DOUBTS), len(trust)
    given, shares = np.zeros(workers), np.zeros((workers, doubts))
    for i in range(len(worker)):
        given[worker[i]] += 1
    for w in range(workers):
        for d in range(doubts):
            shares[w, d] = given[w] / (given[w] + _DOUBTS[d] + 1e-9)
    scores, products = np.zeros(doubts), np.zeros(doubts)
    for i in range(len(label)):
        personal = common = 0.0
        for c in range(classes):
            from_others = beliefs[task[i], c] / (rates[i, c] * crowd.as_votes[label[i], c])
            if known[task[i]] >= 0:
                from_others = 1.0 * (known[task[i]] == c)
            personal += from_others * rates[i, c]
            common += from_others * crowd.confusion[label[i], c]
        gain = weights[i] * (personal / common - 1)
        for d in range(doubts):
            factor = 1 + shares[worker[i], d] * gain
            products[d] = products[d] * factor if i % 32 else factor
        if i % 32 == 31 or i == len(label) - 1:  # a log for each answer would double the fit's time
            for d in range(doubts):
                scores[d] += math.log(products[d])
    best, total = -math.inf, 0.0
    for d in range(doubts):
        best = max(best, scores[d])
    for d in range(doubts):
        scores[d] = math.exp(scores[d] - best)
        total += scores[d]
    for w in range(workers):
        trust[w] = 0.0
        for d in range(doubts):
            trust[w] += shares[w, d] * scores[d] / total
