"""The LP that mixes the single-arm policies found so far. Its duals are the next prices to try."""

import math
from itertools import compress
from typing import Any, NamedTuple

import highspy
import numpy as np

from bandits.arrays import Floats

FEASIBLE = 1e-10  # the tightest tolerance that HiGHS takes


def new_lp() -> Any:
    """An empty, silent maximisation, set up to be solved many times and precisely."""
    lp = highspy.Highs()
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("presolve", "off")
    lp.setOptionValue("primal_feasibility_tolerance", FEASIBLE)
    lp.setOptionValue("dual_feasibility_tolerance", FEASIBLE)
    lp.setOptionValue("small_matrix_value", 1e-12)
    lp.changeObjectiveSense(highspy.ObjSense.kMaximize)
    return lp


def is_solved(lp: Any) -> bool:
    return bool(lp.getModelStatus() == highspy.HighsModelStatus.kOptimal)


class Mix(NamedTuple):
    """A solution of the LP. If it meets the budget, `policies` lists (class, weight, prices)."""

    prices: Floats
    value: float
    policies: list[tuple[int, float, Floats]] | None


class Master:
    """The LP. It may trade budget at the edges of a box of prices, which keeps the duals inside.

    Rewards are held in multiples of `unit`, as the solver's tolerances are absolute.
    """

    def __init__(self, shares: Floats, budget: Floats, exact: bool, unit: float) -> None:
        self.periods, self.exact, self.unit = len(budget), exact, unit
        self.policies: list[tuple[int, Floats]] = []
        self.idle = np.zeros(0, int)  # solves since each policy was last used
        self.duals: tuple[Floats, Floats] = np.zeros(self.periods), np.full(len(shares), -math.inf)
        self.lp = new_lp()
        self.lp.setOptionValue("simplex_strategy", 4)  # primal: new columns keep it feasible
        for total in np.concatenate([budget, shares]):
            self.lp.addRow(total, total, 0, [], [])
        for sign in (-1.0, 1.0):
            for period in range(self.periods):
                self.lp.addCol(0, 0, math.inf, 1, [period], [sign])

    def add(self, prices: Floats, values: Floats, uses: Floats) -> bool:
        """Take each class's response to `prices`. Is any better than the last mix allowed for?"""
        rewards = (values + uses @ prices) / self.unit
        gains = rewards - uses @ self.duals[0] - self.duals[1]
        kinds = np.flatnonzero(gains > 0)
        count, height = len(kinds), self.periods + 1
        rows = np.tile(np.arange(height, dtype=np.int32), (count, 1))
        rows[:, -1] += kinds
        entries = np.column_stack([uses[kinds], np.ones(count)])
        limits, starts = (np.zeros(count), np.full(count, math.inf)), np.arange(count) * height
        self.lp.addCols(
            count, rewards[kinds], *limits, rows.size, starts, rows.ravel(), entries.ravel()
        )
        self.policies += [(int(kind), prices) for kind in kinds]
        self.idle = np.append(self.idle, np.zeros(count, int))
        return bool(gains.max() > FEASIBLE)

    def solve(self, centre: Floats, radius: float) -> Mix:
        self._drop_stale()
        low = centre - radius if self.exact else np.maximum(centre - radius, 0)
        high = centre + radius
        trades = 2 * self.periods
        costs = np.append(-high, low) / self.unit
        self.lp.changeColsCost(trades, np.arange(trades, dtype=np.int32), costs)
        self.lp.run()
        if not is_solved(self.lp):
            self.lp.clearSolver()  # a stale basis can be too ill-conditioned to go on from
            self.lp.run()
        solved = is_solved(self.lp)
        solution = self.lp.getSolution()
        duals, amounts = np.array(solution.row_dual), np.array(solution.col_value)
        self.duals = duals[: self.periods], duals[self.periods :]
        bought, sold, weights = (
            amounts[: self.periods],
            amounts[self.periods : trades],
            amounts[trades:],
        )
        self.idle = np.where(weights > 0, 0, self.idle + 1)
        traded = bought.sum() + (sold.sum() if self.exact else sold[low > 0].sum())
        policies = None
        if solved and traded <= FEASIBLE:
            used = [
                (self.policies[column], weights[column]) for column in np.flatnonzero(weights > 0)
            ]
            policies = [(kind, weight, at) for (kind, at), weight in used]
        prices = np.clip(self.duals[0] * self.unit, low, high)
        return Mix(prices, self.lp.getObjectiveValue() * self.unit, policies)

    def _drop_stale(self) -> None:
        """Forget policies that have long gone unused, as each one slows every pivot."""
        stale = self.idle > self.periods + 20
        if stale.sum() > len(stale) / 4:
            columns = 2 * self.periods + np.flatnonzero(stale)
            self.lp.deleteCols(len(columns), columns.astype(np.int32))
            self.policies = list(compress(self.policies, ~stale))
            self.idle = self.idle[~stale]
