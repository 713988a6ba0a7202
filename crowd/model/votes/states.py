"""What the policies need from the votes model, the index table above all."""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats
from bandits.kernel.index import break_even
from bandits.progress import progress
from crowd.model.states import TaskStates
from crowd.model.votes.lattice import Lattice
from crowd.model.votes.priors import chance_of_yes
from crowd.model.votes.task import (
    Task,
    arrivals_needed,
    depth_needed,
    dynamics,
    time_grid,
    time_needed,
)
from crowd.problem import Problem

TIME_STEPS = 24
_PRICES = np.geomspace(1e-7, 0.5, 128)  # no label adds more than half a task's worth
_MOST_CELLS = 1_500_000
_SEEN_AT_WORK = 25  # the fewest arrivals that a task sees in one worker's mean time
_MOST_STATES = 4_000_000


def policy_times(problem: Problem, cap: int, steps: int = TIME_STEPS) -> Floats:
    """The time left that each row of the index table is for. The last row has no deadline."""
    if problem.deadline is None:
        return np.array([np.inf])
    end = min(problem.deadline, time_needed(problem, cap))
    return np.append(time_grid(problem, end, steps) * (1 + 1e-12), np.inf)


def vote_states(problem: Problem, priors: Floats, lattice: Lattice, times: Floats) -> TaskStates:
    """With one copy of the lattice's nodes for each row of `priors`."""
    above = chance_of_yes(priors[:, None], lattice.yes, lattice.labels - lattice.yes)
    confidence = np.maximum(above, 1 - above)
    return TaskStates(
        labels=np.tile(lattice.labels, len(priors)),
        yes=np.tile(lattice.yes, len(priors)),
        prior=np.repeat(priors, len(lattice.labels), axis=0),
        confidence=confidence.ravel(),
        best_case=confidence[:, lattice.children].max(axis=2).ravel(),
        depth=max(min(depth_needed(problem, lattice.cap), _MOST_STATES // above.size), 1),
        index=cache(partial(index_table, problem, priors, lattice, times)),
        stride=_shape(problem, len(priors), lattice, times).stride,
    )


class _Shape(NamedTuple):
    """A table's outstanding answers, its layers of arrivals, and the arrivals in a layer."""

    depth: int
    layers: int
    stride: int


def _shape(problem: Problem, groups: int, lattice: Lattice, times: Floats) -> _Shape:
    """What the table needs, which does not grow with the budget, or as much of that as fits.

    Where very many arrive while one works, a task loses little by seeing only some of them.
    """
    room = _MOST_CELLS // (len(times) * groups * len(lattice.labels))
    depth = max(min(depth_needed(problem, lattice.cap), room - 1), 1)
    fitting = max(room // (depth + 1) - 1, 0)
    needed = min(problem.budget + 1, arrivals_needed(problem, lattice.cap))
    crowding = int(problem.arrival_rate / problem.work_rate / _SEEN_AT_WORK)
    stride = max(min(needed // max(fitting - 2, 1) + 1, crowding), 1) if needed > fitting else 1
    return _Shape(depth, min(math.ceil((needed - 1) / stride) + 1, fitting), stride)


def index_table(problem: Problem, priors: Floats, lattice: Lattice, times: Floats) -> Floats:
    """Break-even prices as [time left, arrivals left, node, outstanding]."""
    depth, layers, stride = _shape(problem, len(priors), lattice, times)
    tables = []
    with progress("Computing the index"):
        for prior in priors:
            moves = dynamics(problem, prior, lattice, times, optimistic=False)
            moves = moves._replace(arrival_rate=problem.arrival_rate / stride)
            tables.append(break_even(Task(lattice, moves, depth, layers), _PRICES)[..., 0])
    return np.concatenate(tables, axis=2)
