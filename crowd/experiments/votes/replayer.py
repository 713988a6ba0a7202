"""Replay real labels under the votes model."""

from functools import partial

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.runner import Trial
from crowd.experiments.recorded import Recorded
from crowd.experiments.scoring import accuracy
from crowd.experiments.votes.engine import Setup, play
from crowd.experiments.votes.setup import final_chances, new_setup, steps_per_run
from crowd.policies.choice import Rule
from crowd.policies.rules import Overlap, make_rule
from crowd.problem import Problem


class VotesReplayer:
    """Makes a replay's trials. `problem` covers every task in `recorded`; a run draws `tasks`."""

    def __init__(
        self, problem: Problem, recorded: Recorded, classes: int, tasks: int, cap: int
    ) -> None:
        setup, self.beliefs = new_setup(problem, cap, recorded, classes)
        self.setup = setup._replace(tasks=tasks)

    def trials(self, policy: str, budgets: list[int], overlap: Overlap, gold: Ints) -> list[Trial]:
        rule = make_rule(policy, self.beliefs, overlap)
        setups = [self.setup._replace(budget=budget) for budget in budgets]
        if policy == "equal":  # a whole number a task needs no decisions, which is far quicker
            fewest = np.diff(self.setup.recorded.starts).min()
            levels = [divmod(setup.budget, setup.tasks) for setup in setups]
            setups = [
                setup._replace(cap=each) if each <= fewest and not odd else setup
                for setup, (each, odd) in zip(setups, levels, strict=True)
            ]
        return [
            Trial(
                policy,
                setup.budget,
                partial(_accuracy, rule, setup, gold),
                steps_per_run(policy, setup),
            )
            for setup in setups
        ]


def _accuracy(rule: Rule, setup: Setup, gold: Ints, seed: int, first: int, last: int) -> Floats:
    drawn, votes = play(rule, setup, seed, first, last)
    alpha, beta, threshold = setup.priors.T
    if (alpha == beta).all() and (threshold == 0.5).all():  # the majority decides
        return accuracy(votes, gold[drawn])
    above = final_chances(setup.priors, drawn, votes)
    return accuracy(np.stack([1 - above, above], axis=-1), gold[drawn])
