"""A run's gap to the bound, from the reduced costs of its actions.

At the bound's prices, each action gives up something against the best one in its state, and budget
that is left unused gives up its price. These add up, on average, to the bound less the reward.
They are never below 0 and for a good policy nearly all 0, so they vary far less than rewards do.
"""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot
from bandits.restless.policies.counts import Counts
from bandits.restless.policies.solution import Solution


class Charges(NamedTuple):
    """The bound's `gains[t, s, a − 1]`, with its `prices[t]` on each `budget[t]`."""

    gains: Floats
    prices: Floats
    budget: Floats
    costs: Floats

    @classmethod
    def of(cls, solution: Solution) -> "Charges":
        problem = solution.problem
        gains = solution.index.reshape(*solution.index.shape[:2], -1)
        budget = problem.pulls.astype(float)
        return cls(
            np.ascontiguousarray(gains), solution.prices, budget, np.array(problem.costs[1:])
        )


@hot
def add_reduced_costs(
    charges: Charges, period: int, arms: Counts, taken: Ints, totals: Floats
) -> None:
    """Add a period's to each run's total."""
    gains, price, costs = charges.gains[period], charges.prices[period], charges.costs
    for run in range(len(totals)):
        left = charges.budget[period]
        for i in range(arms.edges[run], arms.edges[run + 1]):
            state, idle, best = arms.states[i], arms.counts[i], 0.0
            for a in range(len(costs)):
                best = max(best, gains[state, a] - price * costs[a])
            for a in range(len(costs)):
                totals[run] += taken[i, a] * (best - (gains[state, a] - price * costs[a]))
                idle, left = idle - taken[i, a], left - taken[i, a] * costs[a]
            totals[run] += idle * best
        totals[run] += left * price
