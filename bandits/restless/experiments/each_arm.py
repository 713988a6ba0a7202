"""Play a user's function, which sees each arm, on the draws that the other policies face.

The engine knows only how many arms are in each state. Arms that share a state and an action are
alike, so dealing that group's moves among them at random gives each arm a true path of its own.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.errors import InputError
from bandits.experiments.runner import Trial
from bandits.policies import Chooser
from bandits.restless.experiments.engine import destinations, play, start_edges
from bandits.restless.experiments.gaps import Charges
from bandits.restless.model.problem import Problem
from bandits.restless.policies.counts import Counts
from bandits.restless.policies.own import Fields, choose

MAX_ARMS = 1_000_000


def function_trial(chooser: Chooser, problem: Problem) -> Trial:
    if problem.arms > MAX_ARMS:
        raise InputError(
            f"policy {chooser.name!r} is a function, which sees each arm, so there may be at most "
            f"{MAX_ARMS:,} arms: for more, write it as a bandits.Score"
        )
    work = partial(_play, chooser, Fields(problem), start_edges(problem))
    steps = problem.horizon * (5000 + 5 * problem.arms)
    return Trial(chooser.name, problem.pulls.sum().item(), work, steps)


def _play(
    chooser: Chooser,
    fields: Fields,
    start: Floats,
    seed: int,
    first: int,
    last: int,
    charges: Charges,
) -> Floats:
    arm, rewards = fields.problem.arm, []
    for run in range(first, last):
        with chooser.playing(seed, run) as ask:
            policy = _Run(ask, fields, seed, run)
            rewards.append(
                play(policy, arm.dynamics, arm.periods, start, seed, run, run + 1, charges)
            )
    return np.concatenate(rewards)


class _Run:
    """The engine's policy for one run. It keeps each arm's state from one period to the next."""

    def __init__(self, ask: Callable[..., Ints], fields: Fields, seed: int, run: int) -> None:
        self.ask, self.fields, self.seed, self.run = ask, fields, seed, run
        self.rng = np.random.default_rng([seed, run, 1])  # not the stream that the user sees

    def __call__(self, period: int, arms: Counts) -> Ints:
        if period == 0:
            self.states = arms.states.repeat(arms.counts)
        arm = self.fields.problem.arm.dynamics
        actions = choose(self.ask, self.fields, period, self.states)
        groups = np.searchsorted(arms.states, self.states) * len(arm.costs) + actions
        sizes = np.bincount(groups, minlength=len(arms.states) * len(arm.costs))
        sizes = sizes.reshape(len(arms.states), -1)
        shuffled = self.rng.permutation(len(groups))
        order = shuffled[np.argsort(groups[shuffled], kind="stable")]
        self.states = np.empty_like(self.states)
        self.states[order] = destinations(arm, period, self.seed, self.run, arms.states, sizes)
        return sizes[:, 1:]
