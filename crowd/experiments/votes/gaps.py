"""Take the luck of the answers out of a simulated run, to measure its gap to the bound.

At the bound's price each state of a task has a value, and an answer moves that by a step whose mean
is 0. What is left of the gap without those steps is the reduced cost of each hire and each stop.
"""

import numpy as np

from bandits.arrays import Floats
from bandits.experiments.streams import stream_key, wide
from bandits.jit import hot
from crowd.experiments.recorded import ANSWERS
from crowd.experiments.votes.events import Runs, Setup, urn_answer
from crowd.model.votes.lattice import new_lattice, node_of
from crowd.model.votes.task import Task, dynamics
from crowd.problem import Problem


def node_values(problem: Problem, cap: int, price: float) -> Floats:
    """[node] of `new_setup`, the worth of a task that has time to wait for each answer."""
    lattice, endless = new_lattice(cap), np.array([np.inf])
    moves = [dynamics(problem, prior, lattice, endless, True) for prior in problem.groups[0]]
    return np.concatenate([Task(lattice, each, 0, 0).values(price) for each in moves])


def luck(values: Floats, setup: Setup, runs: Runs, seed: int, first: int) -> Floats:
    """[run], for each task. Its mean is 0 for any `values`, as it uses each task's own prior."""
    _add_luck(values, setup.priors, runs, seed, first, totals := np.zeros(len(runs.votes)))
    return totals / setup.tasks


@hot
def _add_luck(
    values: Floats, priors: Floats, runs: Runs, seed: int, first: int, totals: Floats
) -> None:
    """The answers are drawn again, as they depend on the task and the run alone."""
    for run in range(len(totals)):
        key = stream_key(seed, first + run, wide(ANSWERS))
        for task in range(runs.votes.shape[1]):
            source, yes = wide(runs.drawn[run, task]), wide(0)
            prior, root = priors[min(source, len(priors) - 1)], runs.first_node[run, task]
            for answered in range(runs.votes[run, task, 0] + runs.votes[run, task, 1]):
                after_no = root + node_of(answered + 1, 2 * yes - answered - 1, True)
                is_yes = urn_answer(prior, key, source, answered, yes)
                expected = (prior[0] + yes) / (prior[0] + prior[1] + answered)
                totals[run] += (is_yes - expected) * (values[after_no + 1] - values[after_no])
                yes += is_yes
