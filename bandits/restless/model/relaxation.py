"""Solve the relaxation by whichever method suits the arm, and certify the answer with the DP."""

import math
import time
from collections.abc import Iterator

import numpy as np

from bandits.arrays import Floats
from bandits.kernel.prices import find_prices
from bandits.restless.model.chain import Chain, best_policy
from bandits.restless.model.program import Basis, Program, is_affordable, is_faster, is_small
from bandits.restless.model.smoothing import cool, even_policy

TOLERANCE = 1e-10
_ROUNDING = 1e-8  # a method that stops this close has run out of precision, as the next would
_LAST_RESORT = 60.0  # seconds of cutting planes


class Search:
    """The least bound and the best feasible policy found so far, per arm.

    No method is trusted. The DP computes the bound at the prices that it proposes, and the reward
    of its policy once that is bent to meet the budget. Prices that are `near` the best speed it up.
    """

    def __init__(
        self, arm: Chain, budget: Floats, exact: bool, tolerance: float, near: Floats | None = None
    ) -> None:
        self.arm, self.budget, self.exact, self.tolerance = arm, budget, exact, tolerance
        self.bound, self.reward = math.inf, -math.inf
        self.prices: Floats = np.zeros(arm.periods)
        self.policy: Floats = np.zeros(0)
        self.mass: Floats = np.zeros(0)
        self.basis: Basis | None = None
        self.scale, self.near, self.deadline = arm.scale, near, math.inf

    @property
    def gap(self) -> float:
        return max(self.bound - self.reward, 0.0)

    @property
    def unit(self) -> float:
        """What the tolerance is relative to."""
        return max(abs(self.bound), min(self.scale, 1.0))

    @property
    def converged(self) -> bool:
        return self.gap <= self.tolerance * self.unit

    def run(self) -> None:
        """Improve both until they meet, or until `deadline`, which may be moved meanwhile."""
        methods = [self._smoothing]
        if is_affordable(self.arm):
            methods.insert(0 if is_faster(self.arm) else 1, self._program)
        for method in *methods, self._cutting_planes:
            for prices, policy in method():
                self._check(prices if self.exact else np.maximum(prices, 0), policy)
                if self.converged or not self._time_left():
                    return
            if self.gap <= _ROUNDING * self.unit < math.inf:
                return

    def even_out(self) -> None:
        """Where several occupation measures are optimal, take the most even one.

        Smoothing ends there anyway. The LP ends at whichever vertex its solver meets first, which
        heaps spare pulls on one state and does worse with few arms.
        """
        if self.basis is not None and is_small(self.arm):
            policy = even_policy(self.arm, self.budget, self.exact, self.prices)
            mass, _, reward = self._follow(policy)
            if self.bound - reward <= self.tolerance * self.unit:
                self.reward, self.policy, self.mass = reward, policy, mass

    def _follow(self, policy: Floats) -> tuple[Floats, Floats, float]:
        return self.arm.follow(policy, (self.budget * self.exact, self.budget))

    def _check(self, prices: Floats, policy: Floats) -> None:
        bound = float(self.arm.at_start(self.arm.sweep(prices)[0]) + self.budget @ prices)
        if bound < self.bound:
            self.bound, self.prices = bound, prices
        mass, _, reward = self._follow(policy)
        if reward > self.reward:
            self.reward, self.policy, self.mass = reward, policy, mass

    def _time_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def _smoothing(self) -> Iterator[tuple[Floats, Floats]]:
        return cool(self.arm, self.budget, self.exact, self.near, lambda: not self._time_left())

    def _program(self) -> Iterator[tuple[Floats, Floats]]:
        program = Program(self.arm, self.budget, self.exact)
        if found := program.solve(0, self.arm.start, self._time_left()):
            self.basis = program.basis()
            yield found

    def _cutting_planes(self) -> Iterator[tuple[Floats, Floats]]:
        found = find_prices(
            [self.arm],
            [1],
            self.budget,
            exact=self.exact,
            tolerance=self.tolerance * min(self.unit, 1),
            time_limit=min(self._time_left(), _LAST_RESORT),
            start=self.prices,
        )
        pulled, reached = np.zeros((2, self.arm.periods, len(self.arm.start)))
        for weight, prices in found.mixtures[0]:
            policy = best_policy(self.arm.sweep(prices)[1], prices)
            mass = weight * self.arm.follow(policy)[0]
            pulled, reached = pulled + mass * policy, reached + mass
        yield found.prices, pulled / np.maximum(reached, 1e-300)
