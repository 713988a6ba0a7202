"""Take the luck of the outcomes out of a simulated run, to measure its gap to the bound.

At the bound's prices each state of a system has a value, and a batch's outcomes move that by a step
whose mean is 0. What is left of the gap without those steps is the reduced cost of each choice.
"""

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot, inner
from mcs.model.arm import SystemArm
from mcs.model.bound import Solution
from mcs.model.numbers.arm import SURE, excess, grid_to
from mcs.model.numbers.beliefs import believe
from mcs.model.numbers.bound import state_values
from mcs.model.sweeps import row
from mcs.problem import PASSES, SAMPLES, NumberProblem

_HUGE = 1e100
_KNOTS = grid_to(SURE)[::7]  # of |z|


class Luck:
    """Its mean is 0 even where systems are grouped, as it uses each one's own prior."""

    def __init__(self, solution: Solution) -> None:
        problem, prices = solution.problem, solution.relaxation.prices
        arms = (SystemArm(problem, traits, solution.depth) for traits in solution.traits)
        self._values = np.stack([arm.later_values(prices) for arm in arms], axis=1)
        self._groups, self._traits = solution.groups, np.ascontiguousarray(problem.traits)
        self.bound = solution.bound.value

    def add(
        self, totals: Floats, first: int, run: int, batch: int, before: Ints, after: Ints
    ) -> None:
        """With `totals` for the runs from `first` on, it is the engine's `Watch`."""
        _add(self._values[batch], self._groups, self._traits, before, after, totals[run - first :])


@hot
def _add(
    values: Floats, groups: Ints, traits: Floats, before: Ints, after: Ints, totals: Floats
) -> None:
    for run in range(len(before)):
        for system in range(len(groups)):
            had, passes = before[run, system, SAMPLES], before[run, system, PASSES]
            samples, own = after[run, system, SAMPLES], values[groups[system]]
            if samples > had and row(samples) < len(own):  # past the table, luck is left in
                alpha, beta = traits[system, 0] + passes, traits[system, 1] + (had - passes)
                totals[run] += own[row(samples) + after[run, system, PASSES]]
                totals[run] -= _expected(own[row(samples) + passes :], alpha, beta, samples - had)


@inner
def _expected(values: Floats, alpha: float, beta: float, samples: int) -> float:
    """The mean of `values[passes]`, for a beta-binomial number of passes."""
    weight, total, weighed = 1.0, 1.0, values[0]
    for passes in range(samples):
        fails = samples - passes
        weight *= fails * (alpha + passes) / ((passes + 1) * (beta + (fails - 1)))
        total, weighed = total + weight, weighed + weight * values[passes + 1]
        if total > _HUGE:
            weight, weighed, total = weight / total, weighed / total, 1.0
    return float(weighed / total)


class NumberLuck:
    """For normal outcomes. Values are straight between knots, so their means have a closed form."""

    def __init__(self, problem: NumberProblem, bound: float, price: float) -> None:
        self.problem, self.bound = problem, bound
        _, firsts, kinds = np.unique(problem.traits, axis=0, return_index=True, return_inverse=True)
        self._kinds, bends = kinds.ravel(), []
        for system in firsts:
            self._runs, grid, values = state_values(problem, system, price)
            at_knots = np.array([np.interp(_KNOTS, grid, own) for own in values])
            bends.append(np.diff(np.diff(at_knots) / np.diff(_KNOTS), prepend=0))
        self._bends = np.array(bends)  # [kind, runs, knot], the change of slope there

    def of_batch(self, before: Floats, after: Floats) -> float:
        """From the moments, in all."""
        ran, knots = after[:, SAMPLES] > before[:, SAMPLES], _KNOTS[:-1]
        old, new = (believe(self.problem, moments) for moments in (before, after))
        growth = (new.weight / old.weight)[ran, None]
        centre, sd = old.z[ran, None] * np.sqrt(growth), np.sqrt(growth - 1)
        expected = sum(
            np.maximum(lead, 0) + sd * excess(lead / np.maximum(sd, 1e-100))
            for lead in (centre - knots, -centre - knots)
        )
        bends = self._bends[self._kinds[ran], np.searchsorted(self._runs, after[ran, SAMPLES])]
        return float((bends * (np.maximum(np.abs(new.z[ran, None]) - knots, 0) - expected)).sum())
