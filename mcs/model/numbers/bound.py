"""The Lagrangian bound for normal outcomes of known variance, with one price for all batches."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from bandits.arrays import Floats
from bandits.errors import InputError
from bandits.kernel.arm import Response
from bandits.kernel.prices import find_prices
from mcs.model.numbers.arm import SURE, NumberArm, excess, grid_to, number_arm
from mcs.model.numbers.beliefs import NumberBeliefs, believe
from mcs.problem import COST, NumberProblem

MAX_KINDS = 8
_GROWTH = 0.02  # once this share of its runs so far is two or more, a system takes them together


@dataclass(frozen=True, eq=False)
class _Priced:
    """An arm that pays its own cost too, and whose rewards are `unit` of those of all arms."""

    arm: NumberArm
    unit: float
    cost: float
    periods: int = 1

    def respond(self, prices: Floats) -> Response:
        value, use = self.arm.respond((prices + self.cost) / self.unit)
        return Response(value * self.unit, use)

    def gains(self, prices: Floats) -> Floats:
        return self.arm.gains((prices + self.cost) / self.unit) * self.unit - self.cost


def reward(beliefs: NumberBeliefs, loss: str) -> Floats:
    """What the better verdict earns on average."""
    distance = np.abs(beliefs.z)
    return np.asarray(distance * beliefs.error if loss == "linear" else ndtr(distance))


def revealed(beliefs: NumberBeliefs, loss: str) -> Floats:
    """What the verdict would earn on average if the mean were revealed first."""
    if loss != "linear":
        return np.ones_like(beliefs.z)
    return reward(beliefs, loss) + 2 * beliefs.error * excess(beliefs.z)


def is_bounded(problem: NumberProblem) -> bool:
    return len(np.unique(problem.traits, axis=0)) <= MAX_KINDS


def number_bound(problem: NumberProblem) -> tuple[float, float, float]:
    """The bound, how much of it may be due to taking runs together, and the price of a run."""
    if problem.sd is None:
        raise InputError("the bound needs the sd of a run")
    if not is_bounded(problem):
        raise InputError(f"the bound for numbers takes up to {MAX_KINDS} kinds of system")
    _, kinds, counts = np.unique(problem.traits, axis=0, return_index=True, return_counts=True)
    prior, loss = believe(problem, np.zeros((problem.systems, 3))), problem.loss
    units = prior.sd if loss == "linear" else np.ones(problem.systems)
    unit, exact, favoured = float(units.max()), [], []
    for kind in kinds:
        arm, _ = _arm(prior.weight[kind], prior.z[kind], problem.budget, loss)
        exact.append(_Priced(arm, units[kind] / unit, problem.traits[kind, COST] / unit))
        # A real system could stop within a row, so this one pays for a row only on going further.
        favoured.append(replace(exact[-1], arm=replace(arm, runs=np.append(1, arm.runs[:-1]))))
    found = find_prices(favoured, counts, [problem.budget])
    price = float(found.prices[0])
    least = counts @ [arm.respond(found.prices).value for arm in exact] + price * problem.budget
    error = unit * (found.bound - least / problem.systems + found.gap)
    value = reward(prior, loss).mean() + unit * found.bound
    return (
        min(float(value), float(revealed(prior, loss).mean())),
        max(float(error), 0.0),
        unit * price,
    )


def state_values(
    problem: NumberProblem, system: int, price: float
) -> tuple[Floats, Floats, Floats]:
    """Some numbers of runs, a grid of |z|, and [runs, z] what a system is worth at this price."""
    prior, loss = believe(problem, np.zeros((problem.systems, 3))), problem.loss
    arm, grid = _arm(prior.weight[system], prior.z[system], problem.budget, loss)
    unit, runs = prior.sd[system] if loss == "linear" else 1.0, np.append(0, arm.runs.cumsum())
    paid = (price + problem.traits[system, COST]) / unit
    gains = arm.solve(paid)[0].reshape(-1, len(grid))
    going_on = np.pad(arm.runs[:, None] * np.maximum(gains - paid, 0), ((0, 1), (0, 0)))
    stopping = (
        grid / np.sqrt(prior.weight[system] + runs[:, None]) if loss == "linear" else ndtr(grid)
    )
    return runs, grid, unit * (stopping + going_on)


def _arm(weight: float, z: float, budget: int, loss: str) -> tuple[NumberArm, Floats]:
    """With its grid."""
    runs = [0]
    while runs[-1] < budget:
        runs.append(min(runs[-1] + max(int(_GROWTH * runs[-1]), 1), budget))
    grid, start = grid_to(SURE, min(np.sqrt(budget / weight), 1)), min(abs(z), SURE)
    grid = np.union1d(grid[np.abs(grid - start) > 1e-9], [0, start])
    arm = number_arm(weight + np.array(runs), grid, loss)
    return replace(arm, runs=np.diff(runs) * 1.0, start=int(np.searchsorted(grid, start))), grid
