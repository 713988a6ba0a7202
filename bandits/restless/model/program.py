"""LP (2.7) itself, which is the fastest way to solve an arm with few states."""

import math

import highspy
import numpy as np
from scipy import sparse

from bandits.arrays import Bools, Floats
from bandits.kernel.master import new_lp
from bandits.restless.model.chain import Chain

Basis = tuple[list[int], list[int]]
"""The simplex status of each column and each row, in a form that pickles."""


def is_small(arm: Chain) -> bool:
    return _nonzeros(arm) <= 2500


def is_faster(arm: Chain) -> bool:
    """Whether the LP should beat smoothing, whose cost grows as the cube of the horizon."""
    return is_small(arm) or 30 * len(arm.start) <= arm.periods


def is_affordable(arm: Chain) -> bool:
    return _nonzeros(arm) <= 2_000_000


def _nonzeros(arm: Chain) -> float:
    """About how many the LP's matrix has."""
    dynamics = arm.dynamics
    possible = np.clip(arm.periods - dynamics.earliest, 0, arm.periods).sum()
    return float(possible * (3 + len(dynamics.chances) / len(dynamics.rows) / len(arm.start)))


class Program:
    """The LP of an arm, which can be solved again from any period and any mix of states.

    Only the right-hand side changes then, so each solve starts from the optimal `basis` of the
    whole problem. It never starts from the previous solve, lest results depend on their order.
    """

    def __init__(self, arm: Chain, budget: Floats, exact: bool, basis: Basis | None = None) -> None:
        self.budget, self.exact, self.scale = budget, exact, arm.scale
        self.possible = arm.dynamics.earliest <= np.arange(arm.periods)[:, None]
        matrix, rewards = _columns(arm, self.possible)
        rows, columns = matrix.shape
        self.lp = new_lp()
        self.lp.addRows(rows, np.zeros(rows), np.zeros(rows), 0, np.zeros(rows, np.int32), [], [])
        limits = np.zeros(columns), np.full(columns, math.inf)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        self.lp.addCols(columns, rewards / self.scale, *limits, *entries)
        self.small, self.warm = is_small(arm), None
        if basis is not None:
            self.warm = highspy.HighsBasis()
            self.warm.col_status, self.warm.row_status = (
                [highspy.HighsBasisStatus(code) for code in codes] for codes in basis
            )

    def solve(
        self, period: int, start: Floats, time_limit: float = math.inf
    ) -> tuple[Floats, Floats] | None:
        """The prices and the policy from `period` on, or None if the solver gave up."""
        entering = np.zeros(self.possible.shape)
        entering[period] = start
        budget = np.where(np.arange(len(self.budget)) < period, 0, self.budget)
        high = np.append(budget, entering[self.possible])
        low = high.copy()
        if not self.exact:
            low[: len(budget)] = -math.inf
        self.lp.clearSolver()
        self.lp.changeRowsBounds(len(low), np.arange(len(low), dtype=np.int32), low, high)
        if self.warm is not None:
            self.lp.setBasis(self.warm)
        self.lp.setOptionValue("time_limit", self.lp.getRunTime() + time_limit)
        if not self.small and self.warm is None:
            self._interior_point()
        else:
            self.lp.run()
        if not self._solved():
            return None
        solution = self.lp.getSolution()
        idle, pulled = np.maximum(solution.col_value, 0).reshape(-1, 2).T
        policy = np.zeros(self.possible.shape)
        policy[self.possible] = pulled / np.maximum(idle + pulled, 1e-300)
        return self.scale * np.array(solution.row_dual[period : len(budget)]), policy[period:]

    def _solved(self) -> bool:
        return bool(self.lp.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _interior_point(self) -> None:
        """Long horizons make for ill-conditioned bases, so do without one if need be."""
        self.lp.setOptionValue("solver", "ipm")
        self.lp.setOptionValue("ipm_optimality_tolerance", 1e-12)
        for crossover in ("on", "off"):
            if not self._solved():
                self.lp.setOptionValue("run_crossover", crossover)
                self.lp.run()

    def basis(self) -> Basis | None:
        found = self.lp.getBasis()
        if not found.valid:
            return None
        return list(map(int, found.col_status)), list(map(int, found.row_status))


def _columns(arm: Chain, possible: Bools) -> tuple[sparse.csc_array, Floats]:
    """A column and a reward for each ρ(s, a, t). Rows are the budgets, then each [t, s]'s flow."""
    dynamics, (periods, states) = arm.dynamics, possible.shape
    t, s = np.repeat(np.nonzero(possible), 2, axis=1)
    column = np.arange(len(t))
    action = column % 2
    row = periods - 1 + np.cumsum(possible).reshape(possible.shape)
    ends = np.append(dynamics.rows[:, :-1], len(dynamics.chances)).astype(np.int64)
    table = sparse.csr_array((dynamics.chances, dynamics.targets, ends), (len(ends) - 1, states))
    moves = table[np.minimum(t, len(dynamics.rows) - 1) * 2 * states + 2 * s + action]
    rewards = dynamics.rewards[np.minimum(t, len(dynamics.rewards) - 1), s, action]
    rewards += (t == periods - 1) * (moves @ dynamics.terminal)
    moves = moves[t < periods - 1].tocoo()
    values = np.concatenate([np.ones(len(t) + len(t) // 2), -moves.data])
    rows = np.concatenate([t[1::2], row[t, s], row[t[moves.row] + 1, moves.col]])
    columns = np.concatenate([column[1::2], column, moves.row])
    return sparse.csc_array((values, (rows, columns)), (row[-1, -1] + 1, len(t))), rewards
