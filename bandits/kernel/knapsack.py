"""The multiple-choice knapsack. What units gain is not concave, so greed would not be exact."""

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot

_WORTHWHILE = 1e-13  # smaller gains are rounding error


def pack(gains: Floats, budget: int) -> Ints:
    """The z for each arm with the greatest sum of `gains[arm, z − 1]`, within `budget`.

    A first axis before those holds separate knapsacks.
    """
    each = np.ascontiguousarray(gains if gains.ndim == 3 else gains[None])
    units = np.empty(each.shape[:2], np.int64)
    choices = np.empty((each.shape[1], budget + 1), np.int16)
    _pack(each, budget, np.empty(budget + 1), np.empty(budget + 1), choices, units)
    return units.reshape(gains.shape[:-1])


@hot
def _pack(
    gains: Floats, budget: int, best: Floats, before: Floats, choices: Ints, units: Ints
) -> None:
    knapsacks, arms, width = gains.shape
    for knapsack in range(knapsacks):
        for used in range(budget + 1):
            best[used] = 0.0
        for arm in range(arms):
            for used in range(budget + 1):
                before[used], choices[arm, used] = best[used], 0
            fewer = 0.0
            for z in range(1, min(width, budget) + 1):
                gain = gains[knapsack, arm, z - 1]
                if gain > fewer + _WORTHWHILE:
                    fewer, after, choice = gain, best[z:], choices[arm, z:]
                    for rest in range(budget + 1 - z):
                        worth = before[rest] + gain
                        choice[rest] = z if worth > after[rest] else choice[rest]
                        after[rest] = max(worth, after[rest])
        left = budget
        for arm in range(arms - 1, -1, -1):
            units[knapsack, arm] = choices[arm, left]
            left -= choices[arm, left]
