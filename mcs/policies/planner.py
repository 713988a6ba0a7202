"""Prepare the policies for a problem."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, notify, some_of
from bandits.kernel.index import break_even
from bandits.progress import progress
from mcs.model.arm import SystemArm
from mcs.model.bound import Bound, Solution, solve
from mcs.model.rewards import lean
from mcs.policies.batch import POLICIES, Rule
from mcs.problem import Problem

_MAX_CELLS = 50_000_000  # systems × cores, for the knapsack
_PRICE_GRID = np.geomspace(1e-6, 0.5, 60)
_MAX_ERROR = 1e-3  # tables less accurate than this did no better than the normal approximation


def policy_names(problem: Problem, policies: str | Iterable[str] | None) -> tuple[str, ...]:
    """The chosen policies, or by default all that can run at this size."""
    names = some_of("policy", POLICIES if policies is None else policies, POLICIES)
    if "knapsack" in names and problem.systems * problem.cores > _MAX_CELLS:
        limit = f"knapsack takes systems × cores up to {_MAX_CELLS:,}"
        if policies is not None:
            raise InputError(f"{limit}: use index")
        notify(f"Left out one policy: {limit}.")
        return tuple(name for name in names if name != "knapsack")
    return names


class Planner:
    """Makes rules for one problem, and solves its relaxation at most once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        warn_if_settled(problem)

    @cached_property
    def bound(self) -> Bound:
        return self._solution.bound()

    def rule(self, policy: str) -> Rule:
        problem = self.problem
        tables: Floats = np.empty((0, 0, 0, 0))
        groups: Ints = np.empty(0, np.int64)
        depth = -1
        if policy in ("index", "knapsack") and self._has_tables:
            tables, groups = self._tables(policy), self._solution.groups
            depth = self._solution.depth
            if depth < problem.budget:  # near its edge, a table sees no room to follow samples up
                depth = depth * 3 // 4
        sizes = problem.cores, problem.batches
        linear = problem.loss == "linear"
        return Rule(POLICIES.index(policy), *sizes, linear, problem.traits, tables, groups, depth)

    @cached_property
    def _solution(self) -> Solution:
        return solve(self.problem)

    @cached_property
    def _has_tables(self) -> bool:
        solution, error = self._solution, self.bound.error
        if error > _MAX_ERROR:
            notify(
                f"Exact tables would be too large, and smaller ones would be out by {error:.1g} "
                "a system, so index and knapsack use a normal approximation."
            )
        elif solution.is_grouped:
            notify(
                f"The systems share {len(solution.traits)} tables, which are out by {error:.1g} "
                "a system."
            )
        return error <= _MAX_ERROR

    def _tables(self, policy: str) -> Floats:
        arms, prices = self._solution.table_arms(), self._solution.relaxation.prices
        tables = []
        with progress(f"Planning {policy}", len(arms)) as advance:
            for arm in arms:
                tables.append(
                    break_even(arm, _PRICE_GRID) if policy == "index" else _gains(arm, prices)
                )
                advance(1)
        return np.stack(tables)


def _gains(arm: SystemArm, prices: Floats) -> Floats:
    """The knapsack's gains, with ties going to systems that would also pay a higher price.

    Ties are common: any system that would buy a sample later gains just its price by having it now.
    """
    return 0.999 * arm.gains(prices) + 0.001 * arm.gains(1.3 * prices)


def warn_if_settled(problem: Problem) -> None:
    """Give a notice if some verdicts would stand even against a whole budget of outcomes."""
    alpha, beta, threshold, _ = problem.traits.T
    all_fail = lean(alpha, beta + problem.budget, threshold, problem.loss)
    all_pass = lean(alpha + problem.budget, beta, threshold, problem.loss)
    if settled := np.count_nonzero((all_fail > 0) | (all_pass < 0)):
        notify(
            f"For {settled:,} of {problem.systems:,} systems, no outcomes of {problem.budget:,} "
            "samples could overturn the prior's verdict: add batches, or weaken the prior."
        )
