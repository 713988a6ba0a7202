"""One system on its own, as the kernel sees it."""

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.kernel.arm import Response
from mcs.model.rewards import ceiling, reward
from mcs.model.sweeps import backward, forward
from mcs.problem import Problem

MAX_PRICES = 64
"""With more batches than this, neighbouring ones share a price."""

_NONE, _NEITHER = np.empty((0, 0, 0)), np.empty((0, 0))


def states_within(depth: int) -> int:
    return (depth + 1) * (depth + 2) // 2


def periods_of(batches: int) -> Ints:
    """Which price each batch pays."""
    return np.arange(batches) * min(batches, MAX_PRICES) // batches


class SystemArm:
    """A system that may take `depth` samples in all.

    Args:
        traits: Its row of `Problem.traits`.
        width: The most samples in one batch, if that is to be fewer than the cores.
    """

    def __init__(
        self, problem: Problem, traits: Floats, depth: int, width: int | None = None
    ) -> None:
        self._problem, self._depth = problem, depth
        self._width = min(width or problem.cores, depth)
        alpha, beta, self._threshold, self._cost = traits
        samples, passes = np.tril_indices(depth + 1)
        self._alpha, self._beta = alpha + passes, beta + (samples - passes)
        self._means = self._alpha / (self._alpha + self._beta)
        self._final = reward(self._alpha, self._beta, self._threshold, problem.loss)
        self._period = periods_of(problem.batches)

    @property
    def periods(self) -> int:
        return int(self._period[-1]) + 1

    def respond(self, prices: Floats) -> Response:
        value, choices = self._solve(prices, self._final)
        use = np.bincount(self._period, forward(self._means, choices))
        return Response(value, np.asarray(use, float))

    def gains(self, prices: Floats) -> Floats:
        """[batch, state, z − 1] is what z samples gain over none, net of their cost."""
        gains = np.full((self._problem.batches, len(self._final), self._width), -np.inf)
        self._solve(prices, self._final, gains)
        if self._cost:
            gains -= self._cost * np.arange(1, self._width + 1)
        return gains

    def later_values(self, prices: Floats) -> Floats:
        """[batch, state], the value once that batch has ended."""
        later = np.zeros((self._problem.batches, len(self._final)))
        self._solve(prices, self._final, later=later)
        return later

    def upper_value(self, prices: Floats) -> float:
        """At least the value with no limit on the depth.

        A system that reaches the depth is paid at once the most that going on could be worth.
        """
        final, edge = self._final.copy(), slice(-self._depth - 1, None)
        if self._depth < self._problem.budget:
            posterior, cheapest = (self._alpha[edge], self._beta[edge]), prices.min() + self._cost
            final[edge] = ceiling(*posterior, self._threshold, self._problem.loss, cheapest)
        return self._solve(prices, final)[0]

    def _solve(
        self, prices: Floats, final: Floats, gains: Floats = _NONE, later: Floats = _NEITHER
    ) -> tuple[float, Ints]:
        paid, cores = prices[self._period] + self._cost, self._problem.cores
        return backward(self._means, final, paid, self._depth, self._width, cores, gains, later)
