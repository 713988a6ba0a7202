"""What any budget would buy in one batch, and what that would add."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from operator import mul

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.fit import Fit
from crowd.model.posterior import places_of
from crowd.model.tuning import TUNING
from crowd.policies.batch import Batch
from crowd.policies.buyer import Buyer, Strategy
from crowd.policies.grading import at_random
from crowd.policies.rules import is_index


class Batches:
    """Tasks are served in `order`, and those that are `closed` get nothing.

    Args:
        chances: [question, task, class], as they stand.

    Attributes:
        answers: [task, seller], those that are in.
        is_open, is_unseen: [task], whether it may get an answer, and also has none.
        step, most: Every cost is a multiple of the first. Past the second, more buys nothing.
        unlimited: [task, seller], what the index buys with no limit to the budget.
    """

    def __init__(
        self,
        labels: Labels,
        knowledge: Knowledge,
        strategy: Strategy,
        chances: Floats,
        closed: Bools,
        order: Ints,
    ) -> None:
        self._job, self._strategy, self._order = (labels, knowledge), strategy, order
        self.has_content = knowledge.has_content
        self.market = market = strategy.market
        fit, prices = Fit(strategy.model, labels, knowledge, cautious=True), market.prices.tolist()
        task, self._counts = fit.task(market, is_batch=True), fit.posterior().counts
        self.answers, self._is_known = market.answers(self._counts), knowledge.is_known
        self._room = np.maximum(market.cap - self._counts.sum(axis=0), 0) * ~closed
        doubts = _doubts(chances, labels, knowledge)
        outlooks = [task.outlook(self.answers, places_of(q.posterior())) for q in fit.questions]
        bundles, unasked = outlooks[0][0], np.maximum(market.sizes - self.answers, 0)
        room = self._room * ~self._is_known
        levels = np.rint(-np.log(np.maximum(doubts, 1e-12)) / TUNING.doubt_step).astype(int)
        first, self._kinds = _alike([*(kinds for *_, kinds in outlooks), *levels, room, *unasked.T])
        # All of a task's doubt is taken to fade as that between its top two classes does.
        self._worth = np.zeros((len(first), len(bundles)))
        for (_, fading, kinds), doubt in zip(outlooks, doubts, strict=True):
            mean = np.bincount(self._kinds, doubt) / np.bincount(self._kinds) / len(doubts)
            self._worth += np.maximum(1 - fading / fading[:, :1], 0)[kinds[first]] * mean[:, None]
        is_too_many = (bundles > unasked[first, None]).any(axis=2)
        is_too_many |= bundles.sum(axis=1) > room[first, None]
        self.step, self._depths = math.gcd(*prices), bundles[-1]
        costs = [sum(map(mul, bundle, prices)) // self.step for bundle in bundles.tolist()]
        by_cost = sorted(range(len(costs)), key=costs.__getitem__)
        worth, self._bundles = np.where(is_too_many, -np.inf, self._worth), bundles[by_cost]
        dearest = prices[-1] // self.step
        self._batch = Batch(
            worth[:, by_cost], self._kinds[order], sorted(costs), dearest, market.floor
        )
        self.most = self._batch.most * self.step
        self.unlimited, self.is_open = self.by_index(self.most), room > 0
        self.is_unseen = self.is_open & ~self._counts.any(axis=0)
        if not is_index(strategy.policy):
            self.most = int(self._room.sum()) * prices[-1]

    def buy(self, budget: int) -> Ints:
        """The answers for each [task, seller]."""
        return self.by_index(budget) if is_index(self._strategy.policy) else self._in_turn(budget)

    def cost(self, extra: Ints) -> int:
        return int(sum(map(mul, extra.sum(axis=0).tolist(), self.market.prices.tolist())))

    def gain(self, extra: Ints) -> float:
        """The accuracy that the DP expects them to add."""
        bundles = np.ravel_multi_index(tuple(extra.T), tuple(self._depths + 1), mode="clip")
        return float(self._worth[self._kinds, bundles].mean())

    def by_index(self, budget: int) -> Ints:
        least, places = self._trial(budget), np.argsort(self._order)

        def with_trial(steps: int) -> Ints:
            chosen = self._bundles[self._batch.split(steps)[places]]
            extra = np.maximum(chosen, least)
            return np.where((extra.sum(axis=1) <= self._room)[:, None], extra, chosen)

        # The trial's answers are often wanted anyway, so find the most that leaves room for them.
        most = budget // self.step
        fewest = max(most - self.cost(least) // self.step, 0)
        tried = range(fewest + 1, most + 1)
        return with_trial(
            fewest + bisect_right(tried, budget, key=lambda n: self.cost(with_trial(n)))
        )

    def _trial(self, budget: int) -> Ints:
        """[task, seller], for those that have too few answers that can be compared."""
        panel, wanted = self._strategy.trial(self._job[1], self._order, budget)
        is_compared = (self._counts.sum(axis=0) > 1) | self._is_known
        is_untried = self.answers[is_compared].sum(axis=0) < wanted.sum(axis=0)
        least = np.zeros(self.answers.shape, np.int64)
        least[panel] = np.maximum(wanted - self.answers[panel], 0) * is_untried
        if self.has_content:
            tasks, first = at_random(self.market, self._counts, self._is_known, self._order, budget)
            least[tasks] = np.maximum(least[tasks], first)
        return np.asarray(least * (self._room > 0)[:, None])

    def _in_turn(self, budget: int) -> Ints:
        """What the policy hands out, one answer after another, while none comes back."""
        labels, knowledge = self._job
        buyer = Buyer(self._strategy, knowledge, self._order, budget)
        buyer.refit(labels, knowledge, budget, is_batch=True)
        books = buyer.books
        books.limit[:] = books.served + self._room
        books.trial[:] = (self.answers + self._trial(budget))[books.panel]
        buyer.reserve(budget, labels.votes())
        return books.asked - self.answers


def _doubts(chances: Floats, labels: Labels, knowledge: Knowledge) -> Floats:
    """[question, task], the doubt that more answers can remove."""
    doubt = 1 - chances.max(axis=2)
    if knowledge.is_typical.any():
        # Calibrated doubt about a class that is not even second is mostly that everyone errs.
        second = np.partition(chances, -2, axis=2)[..., -2]
        doubt = second + np.maximum(doubt - second, 0) / (1 + labels.answers_per_task())
    return np.asarray(doubt)


def _alike(columns: Iterable[Ints]) -> tuple[Ints, Ints]:
    """The first task of each kind, and each task's kind, where a kind agrees in all `columns`."""
    key = np.zeros(1, np.int64)
    for column in columns:
        key = np.unique(key, return_inverse=True)[1] if key.max() > 2**32 else key
        key = key * (column.max() + 1) + column
    return np.unique(key, return_index=True, return_inverse=True)[1:]
