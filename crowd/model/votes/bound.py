"""The Lagrangian upper bound on every policy's expected accuracy."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import pdtr, pdtrc

from bandits.arrays import Floats
from bandits.errors import InputError, notify
from bandits.kernel.prices import Relaxation, find_prices
from bandits.progress import progress
from crowd.limits import MAX_BUDGET
from crowd.model.votes.lattice import count_nodes, new_lattice
from crowd.model.votes.task import (
    Task,
    arrivals_needed,
    depth_needed,
    dynamics,
    time_grid,
    time_needed,
)
from crowd.problem import Problem

TIME_TOLERANCE = 1e-5
_SETTLED, _ROUGHLY_SETTLED = 1e-9, 1e-5
_FEWEST_STEPS, _MOST_STEPS = 16, 1024
_MOST_NODES = 600_000
_MOST_CELLS, _MOST_TIMED_CELLS = 4_000_000, 100_000
_MOST_ARRIVALS, _MOST_TIMED_ARRIVALS = 200, 20
_AUDITED = 256


@dataclass(frozen=True, eq=False)
class Bound:
    """What no policy can beat.

    Attributes:
        value: The bound on the expected share of tasks labelled rightly.
        prices: What a worker is worth in tasks labelled rightly: one price, or one an arrival.
        max_labels: The cap on a task's labels. If the problem sets none, a higher one would not
            move the bound.
        error: The part of `value` that allows for the cap, the time grid and grouped priors.
    """

    value: float
    prices: Floats
    max_labels: int
    error: float


@dataclass(frozen=True, eq=False)
class _Model:
    """The relaxation at one cap and one time grid. Every cut in its size can only raise it.

    If `open_ended`, a task that reaches the cap counts as right, which no more labels can beat.
    """

    problem: Problem
    priors: Floats
    counts: Floats
    cap: int
    steps: int = _FEWEST_STEPS
    per_arrival: bool = False
    open_ended: bool = False

    @property
    def timed(self) -> bool:
        return (self.problem.deadline or math.inf) < time_needed(self.problem, self.cap)

    @property
    def shape(self) -> tuple[int, int]:
        """The `depth` and `finite` of its tasks."""
        problem = self.problem
        cells = _MOST_TIMED_CELLS if self.timed else _MOST_CELLS
        room = cells // (count_nodes(self.cap) * len(self.priors))
        depth = max(min(depth_needed(problem, self.cap), room - 1), 0)
        counted = problem.budget < min(arrivals_needed(problem, self.cap), room // (depth + 1))
        finite = problem.budget + 1 if counted or self.per_arrival else 0
        # With time and arrivals to spare, a task waits for each answer.
        return (depth if (finite or self.timed) and not self.open_ended else 0), finite

    def tasks(self, priors: Floats) -> list[Task]:
        lattice, times = new_lattice(self.cap), np.array([np.inf])
        if self.timed:
            times = time_grid(self.problem, self.problem.deadline or 0, self.steps)
        moves = [dynamics(self.problem, prior, lattice, times, optimistic=True) for prior in priors]
        if self.open_ended:
            for move in moves:
                move.reward[lattice.labels == self.cap] = 1
        return [Task(lattice, move, *self.shape, self.per_arrival) for move in moves]

    def workers(self) -> Floats:
        """The workers who can be expected before the deadline, for each price."""
        budget = self.problem.budget
        if self.problem.deadline is None:
            return np.ones(budget) if self.per_arrival else np.array([float(budget)])
        mean = min(self.problem.arrival_rate * self.problem.deadline, 1e12)
        if self.per_arrival:
            return np.asarray(pdtrc(np.arange(budget), mean))
        short = mean * pdtr(budget - 1, mean) if budget else 0  # E[N; N ≤ U]
        return np.array([short + budget * pdtrc(budget, mean)])

    def solve(self, near: Relaxation | None = None) -> Relaxation:
        workers = self.workers()
        start = None if near is None else np.broadcast_to(near.prices, workers.shape)
        tasks = self.tasks(self.priors)
        return find_prices(tasks, self.counts, workers, tolerance=1e-10, time_limit=60, start=start)


def upper_bound(problem: Problem, *, price_per_arrival: bool = False) -> Bound:
    """Bound what any policy can expect, by charging each task for its workers.

    A price for each arrival gives a tighter bound on small budgets, and takes longer.
    """
    most = _MOST_ARRIVALS if problem.deadline is None else _MOST_TIMED_ARRIVALS
    if price_per_arrival and problem.budget > most:
        raise InputError(
            f"a price per arrival takes a budget of at most {_MOST_ARRIVALS}, or "
            f"{_MOST_TIMED_ARRIVALS} with a deadline, not {problem.budget:,}"
        )
    with progress("Bounding"):
        priors, groups = problem.groups
        counts = np.bincount(groups, minlength=len(priors)) * (problem.tasks / len(groups))
        model, found, error = _settle_cap(_Model(problem, priors, counts, cap=1))
        if price_per_arrival and problem.budget:
            model = replace(model, per_arrival=True)
            found = model.solve(found)
        if not found.converged and found.gap > 1e-7:
            notify("The price search ran out of time. The bound holds, but could be lower.")
        error += _grouping_error(model, found.prices, problem.priors, priors[groups])
        value, prices = found.bound, found.prices
        if model.timed:
            value, prices, grid_error = _refine_time(model, found)
            error += grid_error
    return Bound(min(value + error, 1.0), prices, model.cap, error)


def _settle_cap(model: _Model) -> tuple[_Model, Relaxation, float]:
    """Unless the problem has a cap, double it until the bound stops moving; and its last move."""
    problem = model.problem
    highest = max(min(problem.max_labels or problem.budget, problem.budget), 1)
    model = replace(model, cap=highest if problem.max_labels else min(8, highest))
    found, moved = model.solve(), math.inf
    while model.cap < highest:
        wider = replace(model, cap=min(2 * model.cap, highest))
        # Settle for less if going on is costly, or would mean no longer counting the arrivals.
        costly = len(model.priors) > 1 or wider.shape[1] < model.shape[1]
        enough = _ROUGHLY_SETTLED if costly else TIME_TOLERANCE / 100 if model.timed else _SETTLED
        if moved < enough and not _on_plateau(model, highest, found.prices):
            return model, found, moved * (moved > _SETTLED)
        if count_nodes(wider.cap) * len(model.priors) > _MOST_NODES / (8 if model.timed else 1):
            notify(f"The bound may be loose: it counts a task with {model.cap} labels as right.")
            model = replace(model, open_ended=True)
            return model, model.solve(found), 0.0
        last, model, found = found, wider, wider.solve(found)
        moved = abs(found.bound - last.bound)
    return model, found, 0.0


def _on_plateau(model: _Model, highest: int, prices: Floats) -> bool:
    """Whether the value only rests at this cap, as when many labels are needed to sway a prior."""
    far = min(highest, max(model.cap, math.isqrt(_MOST_NODES // max(len(model.priors), 8))))
    unhurried = Problem(1, MAX_BUDGET)
    half, here, there = (
        np.average([task.respond(prices).value for task in tasks], weights=model.counts)
        for cap in (model.cap // 2, model.cap, far)
        for tasks in [replace(model, problem=unhurried, cap=cap).tasks(model.priors)]
    )
    return bool(here - half < _SETTLED < there - here)


def _refine_time(model: _Model, found: Relaxation) -> tuple[float, Floats, float]:
    """Halve the time step until the extrapolated bound settles: its value, prices and error.

    The scheme's error is proportional to the step, so twice the fine value less the coarse one
    cancels it (Richardson).
    """
    value = error = math.inf
    while error >= TIME_TOLERANCE and model.steps < _MOST_STEPS:
        model = replace(model, steps=2 * model.steps)
        coarse, found = found, model.solve(found)
        last, value = value, 2 * found.bound - coarse.bound
        error = abs(value - last)
    return value, found.prices, error


def _grouping_error(model: _Model, prices: Floats, own: Floats, grouped: Floats) -> float:
    """How much more the tasks are worth at these prices under their own priors, if anything.

    A few tasks are all solved. Of many, a sample is, and three standard errors are added.
    """
    moved = np.flatnonzero((own != grouped).any(axis=1))
    if not len(moved):
        return 0.0
    sample = np.random.default_rng(0).permutation(moved)[:_AUDITED]
    changes = []
    for task in sample:
        itself, stand_in = model.tasks(np.array([own[task], grouped[task]]))
        changes.append(itself.respond(prices).value - stand_in.respond(prices).value)
    noise = np.std(changes) * math.sqrt(1 / len(sample) - 1 / len(moved))
    return max(float(np.mean(changes) + 3 * noise), 0.0) * len(moved) / len(own)
