"""One policy's purchases in one run: fit, buy until the next fit is due, and fit again."""

from dataclasses import dataclass, replace

import numpy as np

from bandits.arrays import Ints
from bandits.experiments.streams import stream
from bandits.policies import Chooser
from crowd.experiments.workers.engine import Available, Bought, arrivals_in, buy
from crowd.knowledge import Knowledge
from crowd.labels import Labels, count_votes
from crowd.policies.buyer import Buyer, Strategy
from crowd.policies.choice import CHOICES, STOPPED
from crowd.policies.decision import ANYONE, ASKED, ISSUED, LEFT


@dataclass(frozen=True)
class Player:
    """It sees only what it is `told`, and the answers that it has bought."""

    job: Labels
    strategy: Strategy

    @property
    def is_steered(self) -> bool:
        """A user's function too may go by the budget that is left."""
        return self.strategy.is_steered or isinstance(self.strategy.policy, Chooser)

    @property
    def learns(self) -> bool:
        return self.is_steered or self.strategy.policy != "equal"  # which looks at no answer

    def buy_each(
        self, budgets: list[int], available: Available, told: Knowledge, seed: int, run: int
    ) -> list[Labels]:
        """What each budget buys. For most policies, a smaller one buys the start of the largest."""
        bought, price = dict[int, Labels](), self.strategy.market.prices[0]
        kinds = [
            budget if self.is_steered else self.strategy.overlap_tasks(told, budget)
            for budget in budgets
        ]
        for budget, kind in sorted(zip(budgets, kinds, strict=True), reverse=True):
            if kind not in bought:
                bought[kind] = self.buy(budget, available, told, seed, run)
        return [
            bought[kind].with_answers(slice(budget // price))
            for budget, kind in zip(budgets, kinds, strict=True)
        ]

    def buy(
        self, budget: int, available: Available, told: Knowledge, seed: int, run: int
    ) -> Labels:
        """The answers that it buys, in order."""
        strategy, market, rng = self.strategy, self.strategy.market, stream(seed, run, CHOICES)
        arrivals = arrivals_in(available, seed, run) if strategy.hire_share else None
        size, has_models = len(available.task), market.is_model.any()
        bought = Bought(np.empty((3, size), np.int32), np.zeros(size, bool))
        buyer = Buyer(strategy, told, np.arange(len(self.job.tasks)), budget)
        buyer.refit(self._labels(bought, 0), told, budget)
        buyer.books.supply[:], tally, due = self._on_record(available, told), buyer.books.tally, 0
        with buyer.choosing(seed, run) as choose:
            while True:
                had, task, seller = tally[ISSUED], ASKED, ANYONE
                while due <= budget - tally[LEFT]:
                    due = strategy.next_fit(due, budget, told) if self.learns else budget + 1
                strengths = buyer.fit.strengths() if has_models else np.zeros(0)
                how = (
                    buyer.books,
                    buyer.hiring,
                    available,
                    arrivals,
                    strengths,
                    bought,
                    budget - due,
                )
                while (stop := buy(*how, rng, task, seller))[0] == ASKED:
                    task, seller = choose(
                        *stop[1:], self._labels(bought, tally[ISSUED]).votes(), rng
                    )
                # A function that saw only what one worker can do has turned just that one away.
                has_stopped = task == STOPPED and arrivals is None
                # A new fit may want more than the last one did, so only a fruitless one ends it.
                if has_stopped or tally[ISSUED] == had or tally[LEFT] < market.prices[0]:
                    return self._labels(bought, tally[ISSUED])
                buyer.refit(self._labels(bought, tally[ISSUED]), told, int(tally[LEFT]))

    def _on_record(self, available: Available, told: Knowledge) -> Ints:
        """[task, seller], the answers that there are to buy."""
        if not told.prices:
            return np.diff(available.starts)[:, None]
        pool = told.pool_numbers(self.job.workers)[available.worker]
        counts = count_votes(available.task, pool, len(self.job.tasks), len(told.pool_names))
        return self.strategy.market.answers(counts.T)

    def _labels(self, bought: Bought, count: int) -> Labels:
        task, worker, label = bought.columns[:, :count]
        return replace(self.job, task=task, worker=worker, label=label)
