"""The bound, the indices, and the policies that follow from them."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, notify, positive, whole
from bandits.experiments.executors import open_executor
from bandits.kernel.checks import floats, refuse
from bandits.progress import progress
from bandits.restless.model.chain import best_policy
from bandits.restless.model.problem import Problem, checked
from bandits.restless.model.program import Basis, Program
from bandits.restless.model.relaxation import TOLERANCE, Search
from bandits.restless.policies.rules import Rule, by_index, decide, share_out

_NOISE = 1e-9  # a smaller share of the arms is less than one arm


@dataclass(frozen=True, eq=False)
class Solution:
    """A solved relaxation. Values are per arm, and classes lie side by side on the state axis.

    Attributes:
        bound: P(λ)/K. No policy earns more on average, whether or not the search converged.
        gap: The optimum of LP (2.7) is at least `bound - gap`, which `occupation` earns.
        converged: Whether the gap reached the tolerance.
        prices: [t], the λ that gives the bound.
        index: [t, s], the β of (2.6). It is NaN where a `BernoulliArm` cannot yet be in s.
        occupation: [t, s, a], the share of all arms that are in s and take a: ρ of (2.7).
        policy: [t, s], the chance of pulling under the randomised policy (2.8).
        tie: Indices this close count as tied.
    """

    problem: Problem
    bound: float
    gap: float
    converged: bool
    prices: Floats = field(repr=False)
    index: Floats = field(repr=False)
    occupation: Floats = field(repr=False)
    policy: Floats = field(repr=False)
    tie: float = field(repr=False)
    _rule: Rule = field(repr=False)
    _basis: Basis | None = field(repr=False)

    def choose(self, period: int, states: ArrayLike) -> Ints:
        """The arms that the index policy pulls, given each arm's state: Algorithm 1.

        Arms are numbered class by class, and each class numbers its own states from 0. Of arms in
        the same state, the lowest-numbered go first.
        """
        period, columns = self._columns(period, states)
        occupied, counts = np.unique(columns, return_counts=True)
        pulled = decide(self._rule, period, occupied, counts, np.zeros(2, np.int64))
        return _first_arms(columns, counts, pulled)

    def resolve(self, period: int, states: ArrayLike) -> Ints:
        """Like `choose`, but solves the relaxation again from these states (LP-update)."""
        period, columns = self._columns(period, states)
        occupied, counts = np.unique(columns, return_counts=True)
        return _first_arms(columns, counts, Replanner(self).decide(period, occupied, counts))

    def _columns(self, period: int, states: ArrayLike) -> tuple[int, Ints]:
        problem = self.problem
        period = whole("the period", period, 0, problem.horizon - 1)
        own = floats("states", states)
        if own.shape != (problem.arms,):
            raise InputError(
                f"states must give one state for each of the {problem.arms:,} arms, "
                f"not shape {own.shape}"
            )
        first, end = np.repeat([(c.start, c.stop) for c in problem.columns], problem.counts, 0).T
        known = (own == np.floor(own)) & (own >= 0) & (own < end - first)
        refuse("the state", own, ~known, ["arm"], "one of its class's, numbered from 0")
        columns = first + own.astype(np.int64)
        early = problem.arm.dynamics.earliest[columns] > period
        refuse("the state", own, early, ["arm"], f"one that it can reach by period {period}")
        return period, columns


def _first_arms(columns: Ints, counts: Ints, pulled: Ints) -> Ints:
    ends = np.cumsum(counts) - counts + pulled
    by_state = np.argsort(columns, kind="stable")
    return np.sort(by_state[np.arange(len(columns)) < np.repeat(ends, counts)])


def solve(
    problem: Problem, *, tolerance: float = TOLERANCE, time_limit: float | None = None
) -> Solution:
    """Bound every policy, and find the index policy.

    Args:
        tolerance: The gap to reach, relative to the bound. For a bound near 0 it is relative to
            the largest reward or to 1, whichever is smaller.
        time_limit: Seconds after which to return the best bound so far.
    """
    budget = checked(problem).pulls / problem.arms
    search = Search(problem.arm, budget, problem.exact, positive("tolerance", tolerance))
    if time_limit is not None:
        search.deadline = time.monotonic() + positive("time_limit", time_limit)
    with progress("Finding prices"), open_executor(None, ThreadPoolExecutor) as thread:
        try:
            thread.submit(search.run).result()  # compiled code would hold up Ctrl-C on this thread
        finally:
            search.deadline = -math.inf
    search.even_out()
    if not search.converged:
        notify(f"The bound holds, but the search stopped up to {search.gap:.2g} above the least.")
    return _solution(problem, search)


def _solution(problem: Problem, search: Search) -> Solution:
    index = problem.arm.sweep(search.prices)[1]
    best = best_policy(index, search.prices)
    policy = np.where(search.mass > 0, search.policy, best)
    occupation = np.stack([search.mass * (1 - policy), search.mass * policy], axis=-1)
    # States where ρ goes against the index would tie at exact prices. The gap limits how many
    # arms can do so by a wide margin, so the cap costs at most the gap's square root.
    against = search.mass * np.abs(policy - best) > _NOISE
    widest = np.abs((index - search.prices[:, None])[against]).max(initial=0)
    rounding = 1e-10 * search.unit + 1e-14 * search.scale * problem.horizon
    tie = float(min(2 * widest, math.sqrt(search.gap) * math.sqrt(search.unit)) + rounding)
    index[index == -np.inf] = np.nan
    pulled = np.where(occupation[..., 1] > 1e-13, occupation[..., 1], 0)
    return Solution(
        problem,
        search.bound,
        search.gap,
        search.converged,
        search.prices,
        index,
        occupation,
        policy,
        tie,
        by_index(problem, index, pulled, tie),
        search.basis,
    )


class Replanner:
    """The LP-update policy of Gast, Gaujal and Yan, warm-started from a solution."""

    def __init__(self, solution: Solution) -> None:
        self.problem = problem = solution.problem
        self.prices, self.budget = solution.prices, problem.pulls / problem.arms
        basis = solution._basis
        self.program = basis and Program(problem.arm, self.budget, problem.exact, basis)

    def decide(self, period: int, states: Ints, counts: Ints) -> Ints:
        """How many to pull of the `counts` arms in each of `states`."""
        problem = self.problem
        start = np.zeros(len(problem.arm.start))
        start[states] = counts / problem.arms
        if self.program and (found := self.program.solve(period, start)):
            policy = found[1]
        else:
            rest = problem.arm.from_period(period, start)
            search = Search(
                rest, self.budget[period:], problem.exact, TOLERANCE, self.prices[period:]
            )
            search.run()
            policy = search.policy
        wanted, pulls = counts * policy[0, states], problem.pulls[period]
        unused = 0.0 if problem.exact else max(pulls - wanted.sum(), 0.0)
        return share_out(np.zeros(len(states)), counts, pulls, problem.exact, wanted, unused, 0.0)
