"""Prepare the policies for a problem."""

from functools import cached_property

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, notify, some_of
from bandits.kernel.index import break_even
from bandits.policies import Policies, Policy, read_policies
from bandits.progress import progress
from mcs.model.arm import SystemArm
from mcs.model.bound import Solution, is_quick, solve
from mcs.model.population import CELLS, Cells, cells_at, planning_weights
from mcs.model.rewards import lean
from mcs.policies import numbers
from mcs.policies.arms import find_demand
from mcs.policies.batch import POLICIES, Rule
from mcs.policies.tabled import Tables
from mcs.problem import PASSES, SAMPLES, THRESHOLD, NumberProblem, Problem

_MAX_CELLS = 50_000_000  # systems × cores, for the knapsack
_PRICE_GRID = np.geomspace(1e-6, 0.5, 60)
_MAX_ERROR = 1e-3  # less accurate tables give way to the stopping arms
_AHEAD = 12  # how many times an even share of the budget one system may plan to take


def known_policies(problem: Problem | NumberProblem) -> tuple[str, ...]:
    return numbers.POLICIES if isinstance(problem, NumberProblem) else POLICIES


def policy_name(problem: Problem | NumberProblem, policy: str) -> str:
    """One of ours, for a real job."""
    what = "policy for numbers" if isinstance(problem, NumberProblem) else "policy"
    (name,) = chosen_policies(problem, some_of(what, [policy], known_policies(problem)))
    return name


def chosen_policies(problem: Problem | NumberProblem, given: Policies | None) -> dict[str, Policy]:
    """The policies by name; by default all of ours that can run on this problem."""
    known = known_policies(problem)
    chosen = read_policies(known if given is None else given, known)
    if "knapsack" in chosen and problem.systems * problem.cores > _MAX_CELLS:
        limit = f"knapsack takes systems × cores up to {_MAX_CELLS:,}"
        if given is not None:
            raise InputError(f"{limit}: use index")
        notify(f"Left out one policy: {limit}.")
        del chosen["knapsack"]
    return chosen


def plan_batches(batches: int) -> list[int]:
    """The batches at which a learned prior is fitted. It moves ever more slowly."""
    planned = [0]
    while (following := planned[-1] + 1 + planned[-1] // 3) < batches:
        planned.append(following)
    return planned


def last_plan(batch: int) -> int:
    """The latest of those, up to `batch`."""
    return plan_batches(batch + 1)[-1]


class Planner:
    """Makes the rules for one problem.

    Args:
        needed: As in `Rule`.
        solution: The relaxation, if it is solved already. Otherwise it is only where that is quick.
        whole_batches: Whether each batch ends before the next is chosen.
    """

    def __init__(
        self,
        problem: Problem,
        needed: float = np.inf,
        solution: Solution | None = None,
        whole_batches: bool = True,
    ) -> None:
        self.problem, self._needed, self._given = problem, needed, solution
        self._whole_batches = whole_batches

    def adapts(self, policy: str) -> bool:
        """Whether its rule changes with the learned prior, at each `last_plan`."""
        uses_prior = policy not in ("equal", "sprt", "apt") or self._weighs_costs(policy)
        return uses_prior and bool(self.problem.learned.any())

    def rule(self, policy: str, batch: int = 0, counts: Ints | None = None) -> Rule:
        """The rule from `batch` on, where the systems have these `counts`; by default none."""
        problem, is_ours = self.problem, policy in ("index", "knapsack")
        counts = np.zeros((problem.systems, 3), np.int64) if counts is None else counts
        cells = self.cells(counts if self.adapts(policy) else None)
        demand, tables, deepest = None, None, int(counts[:, SAMPLES].max())
        if is_ours or self._weighs_costs(policy):
            left = problem.cores * (problem.batches - batch)
            ahead = (_AHEAD if self.adapts(policy) else 4 * _AHEAD) * left // problem.systems
            weights = np.zeros(CELLS) if cells is None else cells.log_weights
            demand = find_demand(problem, weights, self._needed, deepest, ahead, deepest + left)
        if is_ours and not deepest and self.has_tables:
            depth = self._solution.depth
            if depth < problem.budget:  # near its edge, a table sees no room to follow samples up
                depth = depth * 3 // 4
            tables = Tables(self._tables(policy), self._solution.groups, depth, policy == "index")
        fixed = POLICIES.index(policy), problem.cores, problem.batches, problem.traits
        return Rule(*fixed, tables, demand, cells, self._needed)

    def cells(self, counts: Ints | None) -> Cells | None:
        """The learned prior, if any system has it. It is fitted to the `counts`, if given."""
        if not (learned := self.problem.learned).any():
            return None
        threshold = self.problem.traits[:, THRESHOLD]
        weights: Floats = np.zeros(CELLS)
        if counts is not None:
            weights = planning_weights(counts[:, SAMPLES], counts[:, PASSES], threshold)
        cells = cells_at(threshold, weights)
        cells.kinds[~learned] = -1
        return cells

    @cached_property
    def has_tables(self) -> bool:
        """Whether the thesis's DP, with a price for each batch, serves `index` and `knapsack`."""
        if self._needed < np.inf or self.problem.learned.any() or not self._whole_batches:
            return False
        if self._given is None and not is_quick(self.problem):
            return False
        solution, error = self._solution, self._solution.bound.error
        if error <= _MAX_ERROR and solution.is_grouped:
            notify(
                f"The systems share {len(solution.traits)} tables, which are out by {error:.1g} "
                "a system."
            )
        return error <= _MAX_ERROR

    @cached_property
    def _solution(self) -> Solution:
        return self._given or solve(self.problem)

    def _weighs_costs(self, policy: str) -> bool:
        return policy != "equal" and bool(np.any(self.problem.cost))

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
    """Give a notice if a given prior's verdict would stand against a whole budget of outcomes."""
    alpha, beta, threshold, _ = problem.traits.T
    all_fail = lean(alpha, beta + problem.budget, threshold, problem.loss)
    all_pass = lean(alpha + problem.budget, beta, threshold, problem.loss)
    if settled := np.count_nonzero(((all_fail > 0) | (all_pass < 0)) & ~problem.learned):
        notify(
            f"For {settled:,} of {problem.systems:,} systems, no outcomes of {problem.budget:,} "
            "samples could overturn the prior's verdict: add batches, or weaken the prior."
        )
