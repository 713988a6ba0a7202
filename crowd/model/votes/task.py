"""One task as an arm for the kernel, and how large its table has to be."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, nbdtrc, pdtrc

from bandits.arrays import Bools, Floats
from bandits.kernel.arm import Response
from crowd.model.votes.lattice import Lattice
from crowd.model.votes.priors import chance_of_yes
from crowd.model.votes.sweeps import Dynamics, backward, forward
from crowd.problem import Problem

NEGLIGIBLE = 1e-11
"""The chance of the events that a table may leave out."""


@dataclass(frozen=True, eq=False)
class Task:
    """The DP of a task that sees every arrival, and pays a price for each worker that it hires.

    Attributes:
        depth: The most outstanding answers that the table holds.
        finite: How many layers count the arrivals left. The task starts in the last of them, or
            if there are none in the endless layer.
        per_arrival: Whether each arrival has a price of its own.
    """

    lattice: Lattice
    dynamics: Dynamics
    depth: int
    finite: int
    per_arrival: bool = False

    @property
    def periods(self) -> int:
        return self.finite - 1 if self.per_arrival else 1

    def respond(self, prices: Floats) -> Response:
        value, hires = self._solve(prices, np.empty((0, 0, 0, 0)))
        hired = forward(self.lattice, self.dynamics, hires)
        return Response(value, hired[-2:0:-1] if self.per_arrival else hired.sum(keepdims=True))

    def gains(self, prices: Floats) -> Floats:
        """As [time left, arrivals left, node, outstanding, 1]."""
        gains = np.full(self._shape, -np.inf)
        self._solve(prices, gains)
        return gains[..., None]

    def values(self, price: float) -> Floats:
        """[node], with endless arrivals and no answer outstanding."""
        prices, hires = np.full(self.finite + 1, price), np.zeros(self._shape, bool)
        return backward(self.lattice, self.dynamics, prices, hires, np.empty((0,) * 4))[-1, :, 0]

    @property
    def _shape(self) -> tuple[int, int, int, int]:
        return len(self.dynamics.ticks), self.finite + 1, len(self.lattice.labels), self.depth + 1

    def _solve(self, prices: Floats, gains: Floats) -> tuple[float, Bools]:
        by_layer = (
            np.pad(prices[::-1], 1) if self.per_arrival else np.repeat(prices, self.finite + 1)
        )
        hires = np.zeros(self._shape, bool)
        values = backward(self.lattice, self.dynamics, by_layer, hires, gains)
        return float(values[max(self.finite - 1, 0), 0, 0]), hires


def dynamics(
    problem: Problem, prior: Floats, lattice: Lattice, times: Floats, optimistic: bool
) -> Dynamics:
    """For one row of priors. `times` is each row's time left, inf where there is no deadline."""
    above = chance_of_yes(prior, lattice.yes, lattice.labels - lattice.yes)
    return Dynamics(
        (prior[0] + lattice.yes) / (prior[0] + prior[1] + lattice.labels),
        np.maximum(above, 1 - above),
        problem.arrival_rate,
        problem.work_rate,
        1 / np.maximum(np.diff(times, prepend=0), 1e-200),
        optimistic,
    )


def depth_needed(problem: Problem, cap: int) -> int:
    """Even a task that hired everyone would have a Poisson(r/μ) number of answers outstanding."""
    likely = pdtrc(np.arange(cap), problem.arrival_rate / problem.work_rate) > NEGLIGIBLE
    return min(int(likely.sum()) + 1, cap)


def arrivals_needed(problem: Problem, cap: int) -> int:
    """The arrivals left past which the value has converged.

    With this many, a task can all but surely wait for each answer before it hires again.
    """
    answer_first = problem.work_rate / (problem.arrival_rate + problem.work_rate)
    passed = np.geomspace(1, 2**30, 400).astype(int)
    enough = nbdtrc(passed, cap, answer_first) < NEGLIGIBLE
    return cap + int(passed[enough.argmax() if enough.any() else -1])


def time_needed(problem: Problem, cap: int) -> float:
    """The time left past which, for the same reason, a deadline changes nothing."""
    return float(gammainccinv(2 * cap, NEGLIGIBLE)) / min(problem.arrival_rate, problem.work_rate)


def time_grid(problem: Problem, end: float, steps: int) -> Floats:
    """Times left up to `end`, closest together at the deadline, where the value changes fastest."""
    scale = 1 / (problem.arrival_rate + problem.work_rate)
    times: Floats = scale * np.expm1(np.log1p(end / scale) * np.arange(1, steps + 1) / steps)
    return times
