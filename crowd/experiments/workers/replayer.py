"""Replay real labels under a model that is fitted again as the answers come."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.results import Outcome
from bandits.experiments.runner import Experiment, Trial
from bandits.policies import Policy, name_of
from crowd.experiments.recorded import Recorded
from crowd.experiments.scoring import accuracy
from crowd.experiments.workers.engine import available_in
from crowd.experiments.workers.player import Player
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.fit import Fit
from crowd.money import amount
from crowd.policies.buyer import Strategy
from crowd.policies.rules import market_for


@dataclass(frozen=True)
class Replayer:
    """Plays policies on a job whose model is fitted again as the answers come.

    Attributes:
        job: The workers and classes, and as many tasks as a run draws, without any labels.
        known: How many true labels a run is told.
        strategy: How to buy, under any policy.
    """

    recorded: Recorded
    job: Labels
    knowledge: Knowledge
    known: int
    strategy: Strategy

    def outcomes(
        self,
        policies: Iterable[Policy],
        budgets: list[int],
        gold: Ints,
        experiment: Experiment,
        title: str,
    ) -> tuple[Outcome, ...]:
        prices, trials = self.knowledge.prices, []
        for policy in policies:
            market = market_for(policy, self.knowledge, self.strategy.market.cap)
            player = Player(self.job, replace(self.strategy, policy=policy, market=market))
            answers = min(budgets[-1] // min(prices.values(), default=1), len(self.recorded.label))
            steps = (20 if player.learns else 4) * len(self.job.classes) * answers
            steps = steps + 10**5 * len(budgets) if self.knowledge or self.known else steps
            trials.append(
                Trial(
                    name_of(policy), 0, partial(self.scores, player, budgets, gold), steps + 10**4
                )
            )
        found = experiment.run(trials, title)
        return tuple(
            Outcome(
                outcome.policy,
                amount(budget) if prices else budget,
                outcome.values[:, place, 0],
                spent=dict(zip(prices, spent, strict=True)),
                used=used,
            )
            for place, budget in enumerate(budgets)
            for outcome in found
            for used, *spent in [outcome.values[:, place, 1:].mean(axis=0).tolist()]
        )

    def scores(
        self, player: Player, budgets: list[int], gold: Ints, seed: int, first: int, last: int
    ) -> Floats:
        """[run, budget, accuracy | all that was spent | the money spent on each pool]."""
        prices, names = self.knowledge.prices, self.knowledge.pool_names
        pool = self.knowledge.pool_numbers(self.job.workers)
        said, is_sayable = self.job.said, self.job.is_sayable
        found = np.zeros((last - first, len(budgets), 2 + len(prices)))
        for run, by_budget in enumerate(found, first):
            drawn, available = available_in(self.recorded, len(self.job.tasks), seed, run)
            told = self._revealed(self.knowledge.of(drawn), gold[drawn], seed, run)
            is_scored = (gold[drawn] >= 0) & ~told.is_known
            # A true label that ticks what is no option can only be missed.
            is_possible = is_scored & is_sayable[gold[drawn]]
            hidden = np.where(is_possible, said[gold[drawn]].T, -1)
            share = is_possible.sum() / is_scored.sum()
            each = player.buy_each(budgets, available, told, seed, run)
            for scores, bought in zip(by_budget, each, strict=True):
                chances = Fit(self.strategy.model, bought, told).probabilities()
                scores[0] = share and share * accuracy(chances[None], hidden[None])[0]
                answers = np.bincount(pool[bought.worker], minlength=len(names)).tolist()
                costs = [price * answers[names.index(name)] for name, price in prices.items()]
                scores[1:] = [*map(amount, [sum(costs), *costs])] if prices else sum(answers)
        return found

    def _revealed(self, knowledge: Knowledge, gold: Ints, seed: int, run: int) -> Knowledge:
        if not self.known:
            return knowledge
        shown = np.zeros(len(gold), bool)
        order = np.random.default_rng([seed, run]).permutation(np.flatnonzero(gold >= 0))
        shown[order[: self.known]] = True
        truth = np.where(shown[:, None], self.job.said[gold], np.int32(-1))
        return replace(knowledge, truth=truth, is_typical=shown)
