"""Replay real labels under the votes model."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.results import Outcome
from bandits.experiments.runner import Experiment, Trial
from bandits.policies import Policy, name_of
from crowd.experiments.recorded import Recorded
from crowd.experiments.scoring import accuracy
from crowd.experiments.votes.engine import Player, new_player, play, play_on
from crowd.experiments.votes.events import Runs, Setup
from crowd.experiments.votes.history import History
from crowd.experiments.votes.setup import final_chances, new_setup
from crowd.model.votes.priors import chance_of_yes
from crowd.policies.rules import Overlap
from crowd.problem import Problem


class VotesReplayer:
    """Plays policies. `problem` covers every task in `recorded`; a run draws `tasks`.

    With a `history`, that gives each run its tasks and their priors.
    """

    def __init__(
        self,
        problem: Problem,
        recorded: Recorded,
        classes: int,
        tasks: int,
        cap: int,
        overlap: Overlap,
        history: History | None = None,
    ) -> None:
        if history is not None:
            alpha, beta, threshold = history.stand_ins.T
            problem = Problem(len(alpha), problem.budget, (alpha, beta), threshold)
        setup, self.states = new_setup(problem, cap, recorded, classes)
        self.setup, self.history = setup._replace(tasks=tasks), history
        self.overlap = overlap

    def outcomes(
        self,
        policies: Iterable[Policy],
        budgets: list[int],
        gold: Ints,
        experiment: Experiment,
        title: str,
    ) -> tuple[Outcome, ...]:
        trials = [trial for policy in policies for trial in self._trials(policy, budgets, gold)]
        return experiment.run(sorted(trials, key=lambda trial: trial.budget), title)

    def _trials(self, policy: Policy, budgets: list[int], gold: Ints) -> list[Trial]:
        player = new_player(policy, self.states, self.overlap)
        setups = [self.setup._replace(budget=budget) for budget in budgets]
        if policy == "equal":  # a whole number a task needs no decisions, which is far quicker
            fewest = np.diff(self.setup.recorded.starts).min()
            levels = [divmod(setup.budget, setup.tasks) for setup in setups]
            setups = [
                setup._replace(cap=each) if each <= fewest and not odd else setup
                for setup, (each, odd) in zip(setups, levels, strict=True)
            ]
        score = _accuracy if self.history is None else partial(_accuracy_after, self.history)
        splitting = 0 if self.history is None else len(gold)
        return [
            Trial(
                name_of(policy),
                setup.budget,
                partial(score, player, setup, gold),
                player.steps(setup) + splitting,
                columns=("used",),
            )
            for setup in setups
        ]


def _accuracy(player: Player, setup: Setup, gold: Ints, seed: int, first: int, last: int) -> Floats:
    runs = play(player, setup, seed, first, last)
    alpha, beta, threshold = setup.priors.T
    if (alpha == beta).all() and (threshold == 0.5).all():  # the majority decides
        return _scored(runs, runs.votes, gold)
    return _judged(runs, final_chances(setup.priors, runs.drawn, runs.votes), gold)


def _accuracy_after(
    history: History, player: Player, setup: Setup, gold: Ints, seed: int, first: int, last: int
) -> Floats:
    drawn, groups, priors = history.runs(seed, first, last)
    runs = play_on(player, setup, drawn, setup.first_node[groups], seed, first)
    return _judged(runs, chance_of_yes(priors, runs.votes[..., 1], runs.votes[..., 0]), gold)


def _judged(runs: Runs, above: Floats, gold: Ints) -> Floats:
    return _scored(runs, np.stack([1 - above, above], axis=-1), gold)


def _scored(runs: Runs, support: Floats | Ints, gold: Ints) -> Floats:
    """[run, accuracy | the labels that it bought]."""
    return np.column_stack([accuracy(support, gold[runs.drawn]), runs.hired])
