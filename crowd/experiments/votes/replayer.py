"""Replay real labels under the votes model."""

from functools import partial

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.runner import Trial
from crowd.experiments.recorded import Deck
from crowd.experiments.scoring import accuracy
from crowd.experiments.votes.engine import Job, play
from crowd.experiments.votes.setup import chance_of_yes, new_job, steps_per_run
from crowd.policies.choice import Rule
from crowd.policies.rules import Overlap, make_rule
from crowd.problem import Problem


class VotesReplayer:
    """Makes a replay's trials. `problem` covers every task in `deck`; a run draws `tasks`."""

    def __init__(self, problem: Problem, deck: Deck, classes: int, tasks: int, cap: int) -> None:
        job, self.beliefs = new_job(problem, cap, deck, classes)
        self.job = job._replace(tasks=tasks)

    def trials(self, policy: str, budgets: list[int], overlap: Overlap, gold: Ints) -> list[Trial]:
        rule = make_rule(policy, self.beliefs, overlap)
        jobs = [self.job._replace(budget=budget) for budget in budgets]
        if policy == "equal":  # a whole number a task needs no decisions, which is far quicker
            fewest = np.diff(self.job.deck.starts).min()
            levels = [divmod(job.budget, job.tasks) for job in jobs]
            jobs = [
                job._replace(cap=each) if each <= fewest and not odd else job
                for job, (each, odd) in zip(jobs, levels, strict=True)
            ]
        return [
            Trial(
                policy, job.budget, partial(_accuracy, rule, job, gold), steps_per_run(policy, job)
            )
            for job in jobs
        ]


def _accuracy(rule: Rule, job: Job, gold: Ints, seed: int, first: int, last: int) -> Floats:
    drawn, votes = play(rule, job, seed, first, last)
    alpha, beta, threshold = job.priors.T
    if (alpha == beta).all() and (threshold == 0.5).all():  # the majority decides
        return accuracy(votes, gold[drawn])
    above = chance_of_yes(job.priors, drawn, votes)
    return accuracy(np.stack([1 - above, above], axis=-1), gold[drawn])
