"""Set a problem up for the simulator, and read off what its votes say."""

import math

import numpy as np

from bandits.arrays import Floats, Ints
from crowd.experiments.recorded import Recorded, by_task
from crowd.experiments.votes.events import Setup
from crowd.model.states import TaskStates
from crowd.model.votes.lattice import new_lattice
from crowd.model.votes.priors import chance_of_yes
from crowd.model.votes.states import policy_times, vote_states
from crowd.problem import Problem


def new_setup(
    problem: Problem, cap: int, recorded: Recorded | None = None, classes: int = 2
) -> tuple[Setup, TaskStates]:
    """For all of the problem's tasks, with answers from `recorded` or else from the priors."""
    grouped, groups = problem.groups
    lattice, times = new_lattice(cap, classes == 2), policy_times(problem, cap)
    first_node = np.broadcast_to(groups * len(lattice.labels), problem.tasks).astype(np.int32)
    nothing = np.empty(0, np.int32)
    setup = Setup(
        problem.tasks,
        classes,
        min(problem.budget, problem.tasks * cap),
        cap,
        problem.arrival_rate,
        problem.work_rate,
        problem.deadline or math.inf,
        times,
        first_node,
        problem.priors,
        recorded or by_task(nothing, nothing, nothing, 0),
    )
    return setup, vote_states(problem, grouped, lattice, times)


def final_chances(priors: Floats, drawn: Ints, votes: Ints) -> Floats:
    """P(θ > d) for the tasks and votes that `play` returned, each under its own prior."""
    no, yes = votes[..., 0], votes[..., 1]
    if len(priors) > 1:
        return chance_of_yes(priors[drawn], yes, no)
    counts = np.arange(votes.max(initial=0) + 1)
    return chance_of_yes(priors[0], counts[:, None], counts)[yes, no]
