"""One policy's purchases in one run: fit, buy until the next fit is due, and fit again."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import stream
from bandits.jit import hot
from bandits.kernel.pool import NONE
from bandits.policies import Chooser
from crowd.experiments.workers.engine import Available, Bought, accept, arrivals_in, buy
from crowd.knowledge import Knowledge
from crowd.labels import Labels, count_votes
from crowd.model.fit import fit
from crowd.model.priced import strengths
from crowd.model.standing import nodes_of
from crowd.policies.buyer import ISSUED, LEFT, Buyer, file_tasks, to_grade
from crowd.policies.choice import CHOICES
from crowd.policies.hiring import FIRST_PRICE
from crowd.policies.own import choosing, node_fields
from crowd.policies.strategy import Buying, Strategy

_accept, _to_grade = hot(accept), hot(to_grade)


class Player:
    """It sees only what it is `told`, and the answers that it has bought."""

    def __init__(self, job: Labels, strategy: Strategy, told: Knowledge) -> None:
        self._job, self._strategy, self._rule = job, strategy, strategy.rule(job, told)
        self._is_steered = bool(told.prices or strategy.hire_share)  # by the size of the budget
        self.learns = self._is_steered or strategy.policy != "equal"  # which looks at no answer
        self._fields = {}
        if isinstance(strategy.policy, Chooser):
            self._fields = node_fields(fit(strategy.model, job, told).beliefs(strategy.cap))

    def buy_each(
        self, budgets: list[int], available: Available, told: Knowledge, seed: int, run: int
    ) -> list[Labels]:
        """What each budget buys. For most policies, a smaller one buys the start of the largest."""
        if self._is_steered or self._fields:
            each = [self.buy(budget, available, told, seed, run) for budget in budgets]
        else:
            rows = self.buy(max(budgets), available, told, seed, run)
            each = [rows[:budget] for budget in budgets]
        return [self._labels(available, rows) for rows in each]

    def buy(self, budget: int, available: Available, told: Knowledge, seed: int, run: int) -> Ints:
        """The rows of `available` that it buys, in order."""
        strategy, rng = self._strategy, stream(seed, run, CHOICES)
        arrivals = arrivals_in(available, seed, run) if strategy.hire_share else None
        size, offered = len(available.task), np.minimum(np.diff(available.starts), strategy.cap)
        bought = Bought(np.empty(size, np.int64), np.zeros(size, bool))
        tally, price = np.array([0, 0, 0, budget]), np.array([FIRST_PRICE])
        prices, goes_on = list(told.prices.values()) or [1], True
        with self._choosing(seed, run) as ask:
            while goes_on and (left := int(tally[LEFT])) >= min(prices):
                had = int(tally[ISSUED])
                labels = self._labels(available, bought.rows[:had])
                (buyer, pricing, hiring), merit = self._refit(
                    labels, available, offered, told, budget, tally
                )
                hiring = hiring and hiring._replace(price=price)
                until = strategy.next_fit(had, len(offered), told) if self.learns else budget
                if ask is None:
                    ends = until, max(own for own in prices if own <= left)
                    goes_on = buy(
                        buyer, pricing, hiring, available, arrivals, merit, bought, ends, rng
                    )
                else:
                    goes_on = _buy_as_asked(ask, buyer, available, bought, until, rng)
                goes_on |= pricing is not None and tally[ISSUED] > had  # a fit may want more
        return bought.rows[: tally[ISSUED]]

    def _refit(
        self,
        labels: Labels,
        available: Available,
        offered: Ints,
        told: Knowledge,
        budget: int,
        tally: Ints,
    ) -> tuple[Buying, Floats]:
        """A buyer who asks for nothing that is not on record, and the order to ask models in."""
        tasks, left = np.arange(len(offered)), int(tally[LEFT])
        buyer, pricing, hiring = self._strategy.buying(
            labels, told, self._rule, tasks, (budget, left, left)
        )
        buyer = buyer._replace(tally=tally, limit=offered)
        merit: Floats = np.zeros(0)
        if pricing is not None:
            pool = buyer.standing.pool
            on_record = count_votes(available.task, pool[available.worker], *pricing.limit.shape)
            np.minimum(pricing.limit, on_record, out=pricing.limit)
            merit = strengths(buyer.standing) * pricing.is_callable[pool]
        file_tasks(buyer, pricing, tasks)
        return Buying(buyer, pricing, hiring), merit

    def _choosing(self, seed: int, run: int) -> AbstractContextManager[Callable[..., int] | None]:
        policy = self._strategy.policy
        return (
            choosing(policy, self._fields, seed, run)
            if isinstance(policy, Chooser)
            else nullcontext()
        )

    def _labels(self, available: Available, rows: Ints) -> Labels:
        task, worker, label = (column.take(rows) for column in available[1:])
        return replace(self._job, task=task, worker=worker, label=label)


def _buy_as_asked(
    ask: Callable[..., int],
    buyer: Buyer,
    available: Available,
    bought: Bought,
    until: int,
    rng: Ints,
) -> bool:
    """As `engine.buy`, with a user's function choosing among the tasks that are not known."""
    tally, is_bought = buyer.tally, bought.marks
    votes = count_votes(
        available.task[is_bought], available.label[is_bought], *buyer.standing.offset.shape
    )
    while tally[ISSUED] < until and tally[LEFT]:
        is_last = not buyer.open.occupied[-1]
        if (task := _to_grade(buyer, available.task[:0], is_last)) == NONE:
            if is_last:
                return False
            task = ask(buyer.open, rng, nodes_of(buyer.standing), votes, int(tally[LEFT]))
        row = available.starts[task] + votes[task].sum()
        _accept(buyer, None, available, bought, row)
        votes[task, available.label[row]] += 1
    return True
